import { type FileHandle, mkdir, open, rename, rm, stat, truncate } from "node:fs/promises";
import { dirname } from "node:path";
import { codeOf } from "../../../support/errors/mod.ts";
import type { FileView } from "../../../support/text-files/mod.ts";
import { keyMismatch, matchesHash, START } from "../chain.ts";
import { cannot } from "../failures.ts";
import { copyBytes, syncFolder, withRemedy } from "./disk.ts";
import { acquireLock } from "./lock.ts";
import { readTail } from "./read.ts";
import { draftOf, tornOf } from "./rewrite.ts";
import { followLinks, nextOf, openTrail, statIfAny, type Trail, withTrail } from "./segments.ts";
import { type Found, type Settings, Writer } from "./writer.ts";

async function appendingTo(path: string, use: (file: FileHandle) => Promise<void>): Promise<void> {
  const file = await open(path, "a+", 0o600);
  await use(file).finally(() => file.close());
}

/** Makes the file and its folders where they are missing, and gives its real path. */
async function ensureFile(given: string): Promise<string> {
  const firstMade = await mkdir(dirname(given), { recursive: true });
  await appendingTo(given, async (file) => {
    if ((await file.stat()).isFile()) return;
    throw new Error(`Cannot open the audit file ${given}: it is not a regular file`);
  });
  for (let made = dirname(given); firstMade && made.startsWith(firstMade); made = dirname(made)) {
    syncFolder(dirname(made));
  }
  return followLinks(given);
}

async function setAside({ file, size }: FileView, position: number, path: string): Promise<void> {
  await appendingTo(path, async (aside) => {
    await copyBytes(file, position, size, aside);
    await aside.appendFile("\n");
    await aside.sync();
  });
  syncFolder(dirname(path));
}

/** Makes the end of a locked trail fit to append to. */
async function recover(trail: Trail, path: string, { signers, warn }: Settings): Promise<Found> {
  const action = `open the audit file ${path}`;
  const { mtimeMs: lastWriteMs } = await stat(path);
  const view = await trail.parts.at(-1)!.view();
  const { name } = view.encoding;
  if (name !== "UTF-8") {
    throw new Error(
      `Cannot ${action}: it is in ${name}. Save it as UTF-8 to append, or pass readOnly.`,
    );
  }
  const { last, torn } = await readTail(trail, action);
  const mismatch = last && keyMismatch(signers, last.record.keyId);
  if (mismatch) throw new Error(`Cannot ${action}: its last record ${mismatch}`);
  // Refusing would let one edit stop all auditing. Going on hides nothing from `verify`.
  if (last && !matchesHash(last.line.text, last.record, signers)) {
    const { sequence } = last.record;
    warn(`Record ${sequence} of ${path} was edited: it does not match its hash.`, "edited");
  }
  if (torn) {
    await setAside(view, torn.position, tornOf(path));
    await truncate(path, torn.position);
    const moved = `Its ${view.size - torn.position} bytes are now in ${path}.torn.`;
    warn(`A crash tore the last line of ${path}. ${moved}`, "torn");
  }
  await appendingTo(path, async (file) => {
    if (!torn && view.size && last && !last.line.isEnded) await file.appendFile("\n");
    // The last writer may have died between its write and its fsync.
    await file.sync();
  });
  return { head: last?.record ?? START, lastWriteMs };
}

/** Finishes a rotation that was stopped, or takes it back, and says whether there was one. */
async function endRotation(path: string): Promise<boolean> {
  const next = nextOf(path);
  if (!await statIfAny(next)) return false;
  await ((await statIfAny(path))?.size ? rm(next) : rename(next, path));
  return true;
}

async function lockAndRecover(given: string, settings: Settings): Promise<Writer> {
  const wasMissing = !await statIfAny(given);
  const path = await ensureFile(given);
  const lock = await acquireLock(path, settings.staleLockMs);
  try {
    // The last writer may have died while it rotated or pruned, even since the look above.
    const wasRotating = await endRotation(path);
    await rm(draftOf(path), { force: true });
    syncFolder(dirname(path));
    const found = await withTrail(openTrail(path), (trail) => recover(trail, path, settings));
    if (wasMissing && !wasRotating && found.head.sequence) {
      const loss = `Any records after ${found.head.sequence} are gone`;
      settings.warn(`There was no ${path} after its segments. ${loss}.`, "torn");
    }
    return new Writer(path, lock, settings, found);
  } catch (error) {
    lock.release();
    throw error;
  }
}

/** Creates the file if need be, locks it, and mends what a crash left. */
export function openWriter(given: string, settings: Settings): Promise<Writer> {
  return lockAndRecover(given, settings).catch((cause) => {
    // The system's errors do not say what was being done.
    throw codeOf(cause) ? cannot(`open the audit file ${given}`, withRemedy(cause)) : cause;
  });
}
