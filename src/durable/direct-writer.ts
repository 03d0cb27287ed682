import { outsideTransaction } from "../transactions/internal.ts";
import type { Envelope } from "./envelope.ts";
import type { Queue } from "./queue.ts";

/** Events of one listener that may wait to be stored: in one transaction, or outside any. */
export const MAX_WAITING = 100_000;

export function storeFailure({ listener }: Queue, cause: unknown): Error {
  const reason = cause instanceof Error ? cause.message : "the database failed";
  return new Error(`Cannot store an event for "${listener}": ${reason}`, { cause });
}

export const tooMany = (queue: Queue): Error =>
  storeFailure(queue, new RangeError(`${MAX_WAITING} are waiting to be stored already`));

/** Stores events outside any transaction. Those that come during one insert share the next. */
export function directWriter(queue: Queue): (envelope: Envelope) => Promise<void> {
  const waiting: Envelope[] = [];
  const callers: { resolve(): void; reject(error: unknown): void }[] = [];

  async function write(): Promise<void> {
    while (callers.length) {
      let count = callers.length;
      try {
        await queue.prepare();
        const inserted = queue.insertSome(waiting);
        count = callers.length - waiting.length;
        await inserted;
        for (const { resolve } of callers.splice(0, count)) resolve();
        queue.onStored?.();
      } catch (cause) {
        for (const { reject } of callers.splice(0, count)) reject(storeFailure(queue, cause));
        waiting.splice(0, waiting.length - callers.length);
      }
    }
  }

  return (envelope) =>
    new Promise((resolve, reject) => {
      if (callers.length >= MAX_WAITING) throw tooMany(queue);
      waiting.push(envelope);
      if (callers.push({ resolve, reject }) === 1) outsideTransaction(write);
    });
}
