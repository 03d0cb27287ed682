import { type EncodedEntry, encodeEntry } from "./entry.ts";
import type { AuditEntry } from "./record.ts";

/** Gathers the entries that arrive during one write into the next. */
export interface WriteQueue {
  append(entry: AuditEntry): Promise<void>;
  /** Resolves once the entries appended so far are written or have failed. */
  settled(): Promise<void>;
  /** The same, and refuses entries from now on. */
  close(): Promise<void>;
}

interface Batch {
  entries: EncodedEntry[];
  bytes: number;
  written: Promise<void>;
}

// Hashing a batch blocks the event loop, for some milliseconds at this size.
const BATCH_BYTES = 2 ** 20;

/** `write` stores all of a batch or none of it, and is never called twice at once. */
export function createWriteQueue(
  place: string,
  maxPendingBytes: number,
  write: (entries: EncodedEntry[]) => Promise<void> | void,
): WriteQueue {
  let last = Promise.resolve();
  let filling: Batch | undefined;
  let pendingBytes = 0;
  let isClosed = false;

  function startBatch(): Batch {
    const written = last.then(async () => {
      if (filling === batch) filling = undefined;
      try {
        await write(batch.entries);
      } finally {
        pendingBytes -= batch.bytes;
      }
    });
    const batch: Batch = { entries: [], bytes: 0, written };
    // Each appender is told of a failure through `written`.
    last = written.catch(() => {});
    return batch;
  }

  function enqueue(entry: AuditEntry): Promise<void> {
    if (isClosed) throw new Error(`Cannot append to ${place}: the store is closed`);
    const encoded = encodeEntry(entry);
    if (pendingBytes > 0 && pendingBytes + encoded.bytes > maxPendingBytes) {
      throw new Error(
        `Cannot append to ${place}: it is not keeping up, and the ${pendingBytes} bytes that ` +
          `wait to be written leave no room within maxPendingBytes (${maxPendingBytes})`,
      );
    }
    if (!filling || filling.bytes >= BATCH_BYTES) filling = startBatch();
    filling.entries.push(encoded);
    filling.bytes += encoded.bytes;
    pendingBytes += encoded.bytes;
    // A promise of its own, so that a failure which its appender ignores counts as unhandled.
    return filling.written.then();
  }

  return {
    append(entry) {
      try {
        return enqueue(entry);
      } catch (error) {
        return Promise.reject(error);
      }
    },
    settled: () => last,
    close() {
      isClosed = true;
      return last;
    },
  };
}
