import { Buffer } from "node:buffer";
import { type FileHandle, mkdir, open, realpath, stat, truncate } from "node:fs/promises";
import { dirname } from "node:path";
import { messageOf } from "../causes.ts";
import { type Head, seal } from "../chain.ts";
import type { EncodedEntry } from "../entry.ts";
import type { Signers } from "../signer.ts";
import { detectEncoding } from "../../text-files/mod.ts";
import { acquireLock, type Lock } from "./lock.ts";
import { loadRecentIds, type RecentIds } from "./recent-ids.ts";
import { recover, syncFolder } from "./recover.ts";
import type { OnWarning } from "./warning.ts";

/** The one writer of a file. */
export interface Writer {
  head(): Head;
  /** Stores all of the entries, with one fsync, or none. */
  write(entries: EncodedEntry[]): Promise<void>;
  close(): Promise<void>;
}

interface WriterSettings {
  signers: Signers;
  staleLockMs: number;
  warn: OnWarning;
}

async function startWriting(
  file: FileHandle,
  path: string,
  lock: Lock,
  { signers, warn }: WriterSettings,
): Promise<Writer> {
  const encoding = await detectEncoding(file, `the audit file ${path}`);
  let head = await recover({ file, encoding, size: (await file.stat()).size }, path, signers, warn);
  let { size, ino } = await file.stat();
  let ids: RecentIds | undefined;
  let hasRemains = false;
  let buffer = Buffer.alloc(0);

  // Into one buffer with room for the worst case, so that no text is measured first.
  function encode(lines: string[]): Buffer {
    const text = lines.join("\n");
    if (buffer.length <= 3 * text.length) buffer = Buffer.allocUnsafe(4 * text.length);
    const length = buffer.write(text);
    buffer[length] = 10;
    return buffer.subarray(0, length + 1);
  }

  // Appending after somebody else's change would fork the chain, or write to a file with no name.
  async function checkUntouched(): Promise<void> {
    const [isHeld, now] = await Promise.all([lock.isHeld(), stat(path)]);
    if (!isHeld) throw new Error("its lock was removed or taken over. Open it again");
    if (now.ino !== ino || (hasRemains ? now.size < size : now.size !== size)) {
      throw new Error("something else has changed or replaced it. Verify it, and open it again");
    }
  }

  async function removeRemains(): Promise<void> {
    await checkUntouched();
    await truncate(path, size);
    hasRemains = false;
  }

  async function write(entries: EncodedEntry[]): Promise<void> {
    if (!ids && entries.some(({ id }) => id !== undefined)) {
      ids = await loadRecentIds({ file, encoding, size });
    }
    const sealed = seal(entries, head, signers[0], ids ?? new Set());
    if (!sealed.lines.length) return;
    const bytes = encode(sealed.lines);
    await (hasRemains ? removeRemains() : checkUntouched());
    try {
      for (let done = 0; done < bytes.length;) {
        done += (await file.write(bytes, done, bytes.length - done)).bytesWritten;
      }
      await file.datasync();
    } catch (error) {
      // A full disk takes part of a write. If that cannot be undone now, the next write tries again.
      hasRemains = true;
      await removeRemains().catch(() => {});
      throw error;
    }
    size += bytes.length;
    head = sealed.head;
    for (const id of sealed.ids) ids?.add(id);
  }

  return {
    head: () => head,
    write: (entries) =>
      write(entries).catch((cause) => {
        throw new Error(`Cannot append to the audit file ${path}: ${messageOf(cause)}`, { cause });
      }),
    close: () => file.close().finally(lock.release),
  };
}

/** Creates the file if need be, locks it, and mends what a crash left. */
export async function openWriter(given: string, settings: WriterSettings): Promise<Writer> {
  const firstMade = await mkdir(dirname(given), { recursive: true });
  const file = await open(given, "a+", 0o600);
  let lock: Lock | undefined;
  try {
    if (!(await file.stat()).isFile()) {
      throw new Error(`Cannot open the audit file ${given}: it is not a regular file`);
    }
    const path = await realpath(given);
    lock = await acquireLock(path, settings.staleLockMs);
    await syncFolder(dirname(path));
    for (let made = dirname(given); firstMade && made.startsWith(firstMade); made = dirname(made)) {
      await syncFolder(dirname(made));
    }
    return await startWriting(file, path, lock, settings);
  } catch (error) {
    lock?.release();
    await file.close();
    throw error;
  }
}
