import { Buffer } from "node:buffer";
import fs from "node:fs";
import { lineOf, type TraceRecord } from "../format.ts";
import type { Settings } from "../settings.ts";

/** Other processes fill the file too, so its size is asked for again after this many bytes. */
const BYTES_BETWEEN_CHECKS = 32_768;
/** Without values, writing is the largest cost, so lines are batched for this long. */
const BATCH_MS = 1;

// Taken now, since the program may replace them.
const { writeSync, fstatSync, ftruncateSync } = fs;
const { queueMicrotask } = globalThis;
const clock = performance.now.bind(performance);

/**
 * Appends whole lines, which the system keeps apart from those of other processes. Nothing waits for
 * a signal handler to flush it, since a handler would keep Ctrl-C from ending a busy program.
 */
export class Writer {
  /** Whether the file has reached its limit. Only the ends of calls are then to be written. */
  isFull = false;
  readonly #descriptor: number;
  readonly #maxBytes: number;
  readonly #origin: number;
  readonly #written = new Set<string>();
  #batchMs: number;
  #batch = "";
  #batched = 0;
  #dueAt = 0;
  #isFlushQueued = false;
  #untilCheck = 0;
  #lost = 0;
  #hasWarned = false;

  constructor(
    { out, maxBytes, startedAt, hasValues }: Pick<
      Settings,
      "out" | "maxBytes" | "startedAt" | "hasValues"
    >,
  ) {
    this.#descriptor = fs.openSync(out, "a");
    this.#maxBytes = maxBytes;
    this.#origin = startedAt - performance.timeOrigin;
    this.#batchMs = hasValues ? 0 : BATCH_MS;
    this.#checkSize();
  }

  /** Milliseconds since the header's time, to the microsecond. */
  now(): number {
    return Math.round((clock() - this.#origin) * 1000) / 1000;
  }

  write(record: TraceRecord): void {
    this.writeLine(lineOf(record), Infinity);
  }

  writeOnce(record: TraceRecord): void {
    const line = lineOf(record);
    if (!this.#written.has(line)) this.writeLine(line, Infinity);
    this.#written.add(line);
  }

  /** A disk error does not throw: a line that cannot be written is counted as lost. */
  writeLine(line: string, atMs: number): void {
    this.#batch += line;
    this.#batched++;
    if (atMs >= this.#dueAt) return this.#flush();
    if (this.#isFlushQueued) return;
    queueMicrotask(() => {
      this.#isFlushQueued = false;
      this.#flush();
    });
    this.#isFlushQueued = true;
  }

  /** Counts a record that could not be made. */
  lose(): void {
    this.#lost++;
  }

  /** For a process that is ending: nothing waits from now on. */
  finish(): void {
    this.#batchMs = this.#dueAt = 0;
    this.#flush();
  }

  #flush(): void {
    const losses = this.#lost ? lineOf({ type: "lost", count: this.#lost }) : "";
    if (!this.#batched && !losses) return;
    try {
      this.#append(this.#batch + losses);
      this.#lost = 0;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      // The stack has overflowed. These lines are written with the next record.
      if (!code) return;
      this.#lost += this.#batched;
      if (!this.#hasWarned) warn(`cannot write the trace (${code}). The program goes on.`);
      this.#hasWarned = true;
    }
    this.#batch = "";
    this.#batched = 0;
    if (this.#batchMs) this.#dueAt = this.now() + this.#batchMs;
    if (this.#untilCheck <= 0 && !this.isFull) this.#checkSize();
  }

  #append(text: string): void {
    let written = writeSync(this.#descriptor, text);
    this.#untilCheck -= written;
    if (written === Buffer.byteLength(text)) return;
    const bytes = Buffer.from(text);
    try {
      while (written < bytes.length) written += writeSync(this.#descriptor, bytes, written);
    } catch (error) {
      ftruncateSync(this.#descriptor, fstatSync(this.#descriptor).size - written);
      throw error;
    }
  }

  #checkSize(): void {
    const room = this.#maxBytes - fstatSync(this.#descriptor).size;
    this.#untilCheck = Math.min(room, BYTES_BETWEEN_CHECKS);
    this.isFull = room <= 0;
    if (this.isFull) this.write({ type: "capped", maxBytes: this.#maxBytes, atMs: this.now() });
  }
}

/** Written at once, since the end of the process may follow. */
function warn(text: string): void {
  try {
    writeSync(2, `callweave: ${text}\n`);
  } catch {
    // A closed terminal must not change what the program does.
  }
}
