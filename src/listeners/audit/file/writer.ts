// The one writer of a trail. Each record is handed to the system before `add` returns, so that it
// outlives the process however that ends. Only the fsync, which guards against a power cut, is shared.
import { Buffer } from "node:buffer";
import fs, { type Stats } from "node:fs";
import { dirname } from "node:path";
import { codeOf } from "../../../support/errors/mod.ts";
import { type Head, seal, SEAL_BYTES, type Signers } from "../chain.ts";
import type { Pending, Warn } from "../create-store.ts";
import { cannot, retrying } from "../failures.ts";
import { weightOfText } from "../heap-budget.ts";
import type { EncodedEntry } from "../record.ts";
import { despitePrunes } from "../scan.ts";
import { createSuccessor, syncFolder, withRemedy } from "./disk.ts";
import type { Lock } from "./lock.ts";
import { createRecentIds, loadRecentIds, type RecentIds } from "./read.ts";
import { nextOf, openTrail, segmentPath, withTrail } from "./segments.ts";

/** The options of a file store, checked. */
export interface Settings {
  readonly signers: Signers;
  readonly staleLockMs: number;
  readonly rotate: { maxBytes?: number; daily?: boolean };
  readonly warn: Warn;
}

/** How a writer finds its file. */
export interface Found {
  readonly head: Head;
  readonly lastWriteMs: number;
}

/** How far the file goes. */
interface End {
  readonly head: Head;
  readonly size: number;
}

const DAY_MS = 86_400_000;
const dayOf = (milliseconds: number): number => Math.floor(milliseconds / DAY_MS);

/** A loop that never yields hears of no fsync. Once its records take this much memory, it waits for one. */
const MAX_UNSYNCED_WEIGHT = 32 * 2 ** 20;

/** The file is held by a scanner or a network file system. A full disk does not pass. */
const isPassing = (error: unknown): boolean =>
  ["EAGAIN", "EBUSY", "EINTR"].includes(codeOf(error) ?? "");

const datasync = (descriptor: number): Promise<void> =>
  new Promise((resolve, reject) =>
    fs.fdatasync(descriptor, (error) => error ? reject(error) : resolve())
  );

export class Writer {
  /** The real path. */
  readonly path: string;
  /** What is on the disk for certain. A failed fsync takes the file back to here. */
  synced: End;
  /** Set while the file is copied, which must keep its name meanwhile. */
  isRotationHeld = false;
  readonly #lock: Lock;
  readonly #settings: Settings;
  #written: End;
  #descriptor: number;
  #inode: number;
  #lastWriteMs: number;
  #lastCheckMs = 0;
  #ids: RecentIds | undefined;
  /** Those who wait for an fsync. A new array means that all of the old one have been told. */
  #waiting: Pick<Pending, "settle">[] = [];
  #unsyncedWeight = 0;
  #syncing: Promise<void> | undefined;
  /** The descriptor that an fsync is using, which is left for that to close. */
  #descriptorInUse: number | undefined;
  /** A write failed, and what it left is still to be taken back. */
  #hasRemains = false;
  /** The file was rotated away, and the next is still to take its name. */
  #isBetweenFiles = false;
  #hasWarnedOfRotation = false;

  constructor(path: string, lock: Lock, settings: Settings, { head, lastWriteMs }: Found) {
    this.path = path;
    this.#lock = lock;
    this.#settings = settings;
    this.#descriptor = fs.openSync(path, "a");
    const { ino, size } = fs.fstatSync(this.#descriptor);
    this.#inode = ino;
    this.synced = this.#written = { head, size };
    this.#lastWriteMs = lastWriteMs;
    if (!head.sequence) this.#ids = createRecentIds([]);
  }

  /** Until it does, `add` takes no entry that has an id. */
  get knowsIds(): boolean {
    return this.#ids !== undefined;
  }

  async loadIds(): Promise<void> {
    this.#ids ??= await despitePrunes(() => withTrail(openTrail(this.path), loadRecentIds));
  }

  /** After records were removed, so that the ids are those of the records that are left. */
  forgetIds(): void {
    this.#ids = undefined;
  }

  add(pending: Pending): void {
    const { entry } = pending;
    try {
      if (entry.id === undefined || !this.#ids!.has(entry.id)) this.#write(entry);
    } catch (cause) {
      return pending.settle(this.#failure(cause));
    }
    this.#waiting.push(pending);
    this.#unsyncedWeight += weightOfText(entry.json);
    if (this.#unsyncedWeight > MAX_UNSYNCED_WEIGHT) this.#syncNow();
    else this.#syncing ??= this.#syncAll();
  }

  /** Resolves once what was added so far is stored or has failed. */
  flush(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#waiting.length) this.#waiting.push({ settle: () => resolve() });
      else resolve();
    });
  }

  /** Going on after somebody else's change would fork the chain, or write to a file with no name. */
  checkUntouched(): void {
    if (!this.#lock.isHeld()) throw new Error("its lock was removed or taken over. Open it again");
    if (this.#isBetweenFiles) return this.#startFile();
    const [now, { size }] = [fs.statSync(this.path), this.#written];
    if (now.ino !== this.#inode || (this.#hasRemains ? now.size < size : now.size !== size)) {
      throw new Error("something else has changed or replaced it. Verify it, and open it again");
    }
    // Not through the descriptor: on Windows, one that appends may not truncate.
    if (this.#hasRemains) fs.truncateSync(this.path, size);
    this.#hasRemains = false;
  }

  /** Puts `draft` in the file's place, after adding to it what the file has from `copied` on. */
  replaceWith(draft: string, source: number, copied: number): void {
    this.#syncNow();
    this.checkUntouched();
    const rest = Buffer.alloc(this.#written.size - copied);
    if (fs.readSync(source, rest, 0, rest.length, copied) < rest.length) {
      throw new Error("something else has cut it short");
    }
    this.#moveIntoPlace(draft, rest);
  }

  async close(): Promise<void> {
    await this.#syncing;
    try {
      fs.closeSync(this.#descriptor);
    } finally {
      this.#lock.release();
    }
  }

  #failure(cause: unknown): Error {
    return cannot(`append to the audit file ${this.path}`, withRemedy(cause));
  }

  #write(entry: EncodedEntry): void {
    const now = Date.now();
    // Within one burst, a look each millisecond is enough.
    const isInBurst = this.#waiting.length > 0 && now === this.#lastCheckMs;
    if (!isInBurst || this.#hasRemains || this.#isBetweenFiles) this.checkUntouched();
    this.#lastCheckMs = now;
    if (this.#isRotationDue(entry, now)) this.#rotate();
    const { line, head } = seal(entry, this.#written.head, this.#settings.signers[0]);
    const bytes = Buffer.from(`${line}\n`);
    try {
      fs.appendFileSync(this.#descriptor, bytes);
    } catch (error) {
      // A full disk takes part of a write.
      this.#takeBackTo(this.#written);
      throw error;
    }
    this.#written = { head, size: this.#written.size + bytes.length };
    this.#lastWriteMs = now;
    if (entry.id !== undefined) this.#ids?.add(entry.id);
  }

  #takeBackTo(end: End): void {
    this.#written = end;
    this.#hasRemains = true;
    try {
      this.checkUntouched();
    } catch {
      // The next write tries again.
    }
  }

  async #syncAll(): Promise<void> {
    // The entries of this tick share the first fsync.
    await undefined;
    while (this.#waiting.length) {
      const [waiting, written, descriptor] = [this.#waiting, this.#written, this.#descriptor];
      const [count, weight] = [waiting.length, this.#unsyncedWeight];
      this.#descriptorInUse = descriptor;
      const failure = await retrying(isPassing, () => datasync(descriptor)).catch((cause) => cause);
      this.#descriptorInUse = undefined;
      if (descriptor !== this.#descriptor) fs.close(descriptor, () => {});
      if (waiting !== this.#waiting) continue;
      if (failure) this.#settleAll(failure);
      else {
        this.synced = written;
        this.#unsyncedWeight -= weight;
        for (const { settle } of waiting.splice(0, count)) settle();
      }
    }
    this.#syncing = undefined;
  }

  #syncNow(): void {
    try {
      if (this.#written !== this.synced) fs.fdatasyncSync(this.#descriptor);
    } catch (cause) {
      return this.#settleAll(cause);
    }
    this.#settleAll();
  }

  #settleAll(cause?: unknown): void {
    const waiting = this.#waiting;
    this.#waiting = [];
    this.#unsyncedWeight = 0;
    if (cause) {
      this.#takeBackTo(this.synced);
      this.forgetIds();
    } else this.synced = this.#written;
    const failure = cause ? this.#failure(cause) : undefined;
    for (const { settle } of waiting) settle(failure);
  }

  /** A record that is too large for any file gets an empty one. */
  #isRotationDue({ bytes }: EncodedEntry, now: number): boolean {
    const [{ size }, { daily, maxBytes = Infinity }] = [this.#written, this.#settings.rotate];
    if (!size || this.isRotationHeld) return false;
    // Each try costs an fsync, so after a failure there is only one for each burst.
    if (this.#hasWarnedOfRotation && this.#waiting.length) return false;
    return (daily && dayOf(now) !== dayOf(this.#lastWriteMs)) ||
      size + bytes + SEAL_BYTES > maxBytes;
  }

  /** Where the file cannot be moved it grows on, since that is no reason to lose a record. */
  #rotate(): void {
    const next = nextOf(this.path);
    let segment: string;
    try {
      fs.mkdirSync(dirname(segmentPath(this.path, 0)), { recursive: true });
      this.#syncNow();
      this.checkUntouched();
      segment = segmentPath(this.path, this.#written.head.sequence);
      if (fs.existsSync(segment)) throw new Error(`${segment} exists already`);
      createSuccessor(next, fs.statSync(this.path));
      syncFolder(dirname(this.path));
      fs.renameSync(this.path, segment);
    } catch (cause) {
      fs.rmSync(next, { force: true });
      const { message } = cannot(`rotate the audit file ${this.path}`, cause);
      const isNews = !this.#hasWarnedOfRotation;
      this.#hasWarnedOfRotation = true;
      if (isNews) this.#settings.warn(`${message}. It grows on.`, "rotation");
      return this.checkUntouched();
    }
    this.#hasWarnedOfRotation = false;
    this.#isBetweenFiles = true;
    syncFolder(dirname(segment));
    this.#startFile();
  }

  #startFile(): void {
    this.#moveIntoPlace(nextOf(this.path));
    this.#isBetweenFiles = false;
  }

  /** Nothing may be waiting for an fsync. */
  #moveIntoPlace(path: string, rest?: Buffer): void {
    const descriptor = fs.openSync(path, "a");
    let stats: Stats;
    try {
      if (rest?.length) {
        fs.appendFileSync(descriptor, rest);
        fs.fdatasyncSync(descriptor);
      }
      stats = fs.fstatSync(descriptor);
      fs.renameSync(path, this.path);
    } catch (error) {
      fs.closeSync(descriptor);
      throw error;
    }
    const old = this.#descriptor;
    this.#descriptor = descriptor;
    this.#inode = stats.ino;
    this.synced = this.#written = { head: this.#written.head, size: stats.size };
    syncFolder(dirname(this.path));
    if (old !== this.#descriptorInUse) fs.closeSync(old);
  }
}
