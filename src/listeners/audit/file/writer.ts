import { Buffer } from "node:buffer";
import type { Stats } from "node:fs";
import { type FileHandle, mkdir, open, rename, rm, stat, truncate } from "node:fs/promises";
import { dirname } from "node:path";
import { codeOf } from "../../../support/errors/mod.ts";
import { type Head, seal, SEAL_BYTES, type Signers } from "../chain.ts";
import type { Warn } from "../create-store.ts";
import { cannot, retrying } from "../failures.ts";
import type { EncodedEntry } from "../record.ts";
import { despitePrunes } from "../scan.ts";
import { createWriteQueue, type WriteQueue } from "../write-queue.ts";
import { openSuccessor, syncFolder } from "./disk.ts";
import type { Lock } from "./lock.ts";
import { loadRecentIds, type RecentIds } from "./read.ts";
import { nextOf, openTrail, segmentPath, statIfAny, withTrail } from "./segments.ts";

/** The options of a file store, checked. */
export interface Settings {
  readonly signers: Signers;
  readonly maxPendingBytes: number;
  readonly staleLockMs: number;
  readonly rotate: { maxBytes?: number; daily?: boolean };
  readonly warn: Warn;
}

/** How a writer finds its file. */
export interface Found {
  readonly head: Head;
  readonly stats: Stats;
  readonly lastWriteMs: number;
}

const DAY_MS = 86_400_000;
const dayOf = (milliseconds: number): number => Math.floor(milliseconds / DAY_MS);

/** Out of descriptors, or held by a scanner or a network file system. A full disk does not pass. */
const isPassing = (error: unknown): boolean =>
  ["EAGAIN", "EBUSY", "EINTR", "EMFILE", "ENFILE"].includes(codeOf(error) ?? "");

/** The one writer of a trail. Whatever changes the trail runs in its queue's turn. */
export class Writer {
  readonly queue: WriteQueue;
  /** The real path. */
  readonly path: string;
  head: Head;
  /** Set while a prune copies the file, which must keep its name meanwhile. */
  isRotationHeld = false;
  readonly #lock: Lock;
  readonly #settings: Settings;
  /** The file as this writer left it. */
  #stats: Stats;
  #lastWriteMs: number;
  #file: FileHandle | undefined;
  #ids: RecentIds | undefined;
  #buffer = Buffer.alloc(0);
  /** A write failed, and what it left is still to be taken back. */
  #hasRemains = false;
  /** The file was rotated away, and the next is still to take its name. */
  #isBetweenFiles = false;
  #hasWarnedOfRotation = false;

  constructor(path: string, lock: Lock, settings: Settings, found: Found) {
    this.path = path;
    this.#lock = lock;
    this.#settings = settings;
    this.head = found.head;
    this.#stats = found.stats;
    this.#lastWriteMs = found.lastWriteMs;
    this.queue = createWriteQueue(`the audit file ${path}`, settings.maxPendingBytes, this);
  }

  get size(): number {
    return this.#stats.size;
  }

  /** Stores as many of the entries as the file has room for, with one fsync, and says how many. */
  write(entries: EncodedEntry[]): Promise<number> {
    return retrying(isPassing, async () => {
      await this.checkUntouched();
      if (!this.#ids && entries.some(({ id }) => id !== undefined)) {
        this.#ids = await despitePrunes(() => withTrail(openTrail(this.path), loadRecentIds));
      }
      // A duplicate is no reason to rotate, which would leave the file empty.
      const duplicates = entries.findIndex(({ id }) => id === undefined || !this.#ids?.has(id));
      if (duplicates) return duplicates < 0 ? entries.length : duplicates;
      if (this.#isRotationDue(entries[0]!)) await this.#rotate();
      // Where none fits, the first is too large for any file, or this one could not be rotated.
      const count = this.#countThatFits(entries) || (this.size ? entries.length : 1);
      const { signers } = this.#settings;
      const sealed = seal(entries.slice(0, count), this.head, signers[0], this.#ids ?? new Set());
      await this.#append(this.#encode(sealed.lines));
      this.head = sealed.head;
      for (const id of sealed.ids) this.#ids?.add(id);
      return count;
    });
  }

  /** Going on after somebody else's change would fork the chain, or write to a file with no name. */
  async checkUntouched(): Promise<void> {
    const [isHeld, now] = await Promise.all([
      this.#lock.isHeld(),
      this.#isBetweenFiles ? undefined : stat(this.path),
    ]);
    if (!isHeld) throw new Error("its lock was removed or taken over. Open it again");
    if (!now) return this.#startFile();
    const { ino, size } = this.#stats;
    if (now.ino !== ino || (this.#hasRemains ? now.size < size : now.size !== size)) {
      throw new Error("something else has changed or replaced it. Verify it, and open it again");
    }
    // Not through the handle: on Windows, one that appends may not truncate.
    if (this.#hasRemains) await truncate(this.path, size);
    this.#hasRemains = false;
  }

  /** Puts a synced file in the place of the one that is appended to. */
  async replaceWith(draft: string): Promise<void> {
    const stats = await stat(draft);
    await this.#closeFile();
    await rename(draft, this.path);
    this.#stats = stats;
    await syncFolder(dirname(this.path));
  }

  /** After a prune, so that the ids are those of the records that are left. */
  forgetIds(): void {
    this.#ids = undefined;
  }

  close(): Promise<void> {
    return this.#closeFile().finally(this.#lock.release);
  }

  async #closeFile(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    await file?.close();
  }

  // Into one buffer with room for the worst case, so that no text is measured first.
  #encode(lines: string[]): Buffer {
    const text = lines.join("\n");
    if (this.#buffer.length <= 3 * text.length) this.#buffer = Buffer.allocUnsafe(4 * text.length);
    const length = this.#buffer.write(text);
    this.#buffer[length] = 10;
    return this.#buffer.subarray(0, length + 1);
  }

  async #append(bytes: Buffer): Promise<void> {
    const file = this.#file ??= await open(this.path, "a");
    try {
      for (let done = 0; done < bytes.length;) {
        done += (await file.write(bytes, done, bytes.length - done)).bytesWritten;
      }
      await file.datasync();
    } catch (error) {
      // A full disk takes part of a write. If that cannot be undone now, the next write tries again.
      this.#hasRemains = true;
      await this.checkUntouched().catch(() => {});
      throw error;
    }
    this.#stats.size += bytes.length;
    this.#lastWriteMs = Date.now();
  }

  #countThatFits(entries: EncodedEntry[]): number {
    let room = (this.#settings.rotate.maxBytes ?? Infinity) - this.size;
    const index = entries.findIndex(({ bytes }) => (room -= bytes + SEAL_BYTES) < 0);
    return index < 0 ? entries.length : index;
  }

  #isRotationDue(next: EncodedEntry): boolean {
    if (!this.size || this.isRotationHeld) return false;
    const isNewDay = dayOf(Date.now()) !== dayOf(this.#lastWriteMs);
    return (this.#settings.rotate.daily && isNewDay) || !this.#countThatFits([next]);
  }

  /** Where the file cannot be moved it grows on, since that is no reason to lose a record. */
  async #rotate(): Promise<void> {
    const segment = segmentPath(this.path, this.head.sequence);
    const next = nextOf(this.path);
    try {
      await mkdir(dirname(segment), { recursive: true });
      if (await statIfAny(segment)) throw new Error(`${segment} exists already`);
      await (await openSuccessor(next, await stat(this.path))).close();
      await syncFolder(dirname(this.path));
      await this.#closeFile();
      await rename(this.path, segment);
    } catch (cause) {
      await rm(next).catch(() => {});
      const { message } = cannot(`rotate the audit file ${this.path}`, cause);
      if (!this.#hasWarnedOfRotation) this.#settings.warn(`${message}. It grows on.`, "rotation");
      this.#hasWarnedOfRotation = true;
      return;
    }
    this.#hasWarnedOfRotation = false;
    this.#isBetweenFiles = true;
    await syncFolder(dirname(segment));
    await this.#startFile();
  }

  async #startFile(): Promise<void> {
    await this.replaceWith(nextOf(this.path));
    this.#isBetweenFiles = false;
  }
}
