import { type Envelope, heapBytesOf } from "./envelope.ts";

/** Beside its body: the envelope and its id. */
const BYTES_IN_A_LIST = 200;
/** With the promises that follow it, and the context that they keep. bench/durable/stall.ts checks both. */
const BYTES_WITH_A_PROMISE = 1600;

/** Counts the heap of the events that wait to be stored. */
export interface PendingBytes {
  /** Returns how many bytes it has taken, or throws. One event alone is always let in. */
  take(envelope: Envelope, hasPromise: boolean): number;
  giveBack(bytes: number): void;
}

export function pendingBytes(maxPendingBytes: number): PendingBytes {
  let pending = 0;
  return {
    take(envelope, hasPromise): number {
      const bytes = heapBytesOf(envelope) + (hasPromise ? BYTES_WITH_A_PROMISE : BYTES_IN_A_LIST);
      if (pending && pending + bytes > maxPendingBytes) {
        throw new RangeError(
          `Cannot store an event for "${envelope.listener}": with those that are waiting to be ` +
            `stored it is over maxPendingBytes, which is ${maxPendingBytes}`,
        );
      }
      pending += bytes;
      return bytes;
    },
    giveBack: (bytes) => void (pending -= bytes),
  };
}
