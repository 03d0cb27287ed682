// Gathers the entries that arrive during one write into the next, within bounds.
import { BatchWriter } from "../../../support/batch-writer.ts";
import { ByteBudget } from "../../../support/byte-budget.ts";
import { perRequest } from "../../../support/requests.ts";
import type { Pending } from "../create-store.ts";
import { cannot } from "../failures.ts";
import { createHeapBudget, shortageOf, weightOfText } from "../heap-budget.ts";
import type { EncodedEntry } from "../record.ts";
import { isOfOneRow } from "./change.ts";

export interface WriteQueue {
  /** Throws where the entry is refused. */
  add(pending: Pending): void;
  /** Runs `task` after what was added so far is written or has failed, and before anything later. */
  inTurn<Result>(task: () => Result): Promise<Awaited<Result>>;
}

// Hashing a batch blocks the event loop, for some milliseconds at this size.
const BATCH_BYTES = 2 ** 20;

/**
 * `write` stores all of its entries or none, and `place` names the store in errors. On Workers each
 * request has a queue of its own, and they write side by side as those of several processes do.
 */
export function createWriteQueue(
  place: string,
  maxPendingBytes: number,
  write: (entries: EncodedEntry[]) => Promise<void>,
): WriteQueue {
  const behind = (why: string) =>
    new Error(`Cannot append to ${place}: it is not keeping up, and ${why}`);

  function createQueue() {
    const [heap, json] = [createHeapBudget(), new ByteBudget(maxPendingBytes)];

    function settle(items: Pending[], failure?: Error): void {
      for (const { entry, settle } of items) {
        json.release(entry.bytes);
        heap.release(weightOfText(entry.json));
        settle(failure);
      }
    }

    const writer = new BatchWriter<Pending>({
      maxItems: Infinity,
      maxBytes: BATCH_BYTES,
      bytesOf: ({ entry }) => entry.bytes,
      write: (batch) => write(batch.map(({ entry }) => entry)).then(() => batch.length),
      mayBeOneItem: isOfOneRow,
      onStored: (items) => settle(items),
      onFailed: (items, cause) => settle(items, cannot(`append to ${place}`, cause)),
    });

    function add(pending: Pending): void {
      const { entry } = pending;
      if (!json.take(entry.bytes)) {
        throw behind(
          `the ${json.taken} bytes that wait to be written leave no room within ` +
            `maxPendingBytes (${maxPendingBytes})`,
        );
      }
      if (heap.take(weightOfText(entry.json))) return writer.add(pending);
      json.release(entry.bytes);
      throw behind(shortageOf(heap));
    }

    return { add, writer };
  }

  const ownQueue = perRequest(createQueue, ({ writer }) => writer.isIdle);
  return {
    add: (pending) => ownQueue().add(pending),
    inTurn: (task) => ownQueue().writer.inTurn(task),
  };
}
