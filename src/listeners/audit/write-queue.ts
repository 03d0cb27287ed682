import { perRequest } from "../../support/requests.ts";
import { cannot } from "./failures.ts";
import { HeapBudget, weightOfText } from "./heap-budget.ts";
import type { EncodedEntry } from "./record.ts";
import { Turns } from "./turns.ts";

/** What a queue writes to. */
export interface Destination {
  /** Stores one or more of the first entries, and says how many. If it fails, it has stored none. */
  write(entries: EncodedEntry[]): Promise<number> | number;
  /** Whether a failure may be that of one entry, so that the others can be stored without it. */
  isOfOneEntry?(error: unknown): boolean;
}

/** An entry in the queue, and whom to tell once it is stored or has failed. */
export interface Pending {
  readonly entry: EncodedEntry;
  settle(failure?: Error): void;
}

/** Gathers the entries that arrive during one write into the next. */
export interface WriteQueue {
  /** Throws where the entry is refused. */
  add(pending: Pending): void;
  /** Runs `task` after what was added so far is written or has failed, and before anything later. */
  inTurn<Result>(task: () => Result): Promise<Awaited<Result>>;
}

// Hashing a batch blocks the event loop, for some milliseconds at this size.
const BATCH_BYTES = 2 ** 20;

/**
 * `place` names the store in errors. On Workers each request has a queue of its own, and they write
 * side by side as the queues of several processes do.
 */
export function createWriteQueue(
  place: string,
  maxPendingBytes: number,
  destination: Destination,
): WriteQueue {
  const ownQueue = perRequest(
    () => createQueue(place, maxPendingBytes, destination),
    ({ turns }) => turns.isIdle,
  );
  return { add: (pending) => ownQueue().add(pending), inTurn: (task) => ownQueue().inTurn(task) };
}

function createQueue(
  place: string,
  maxPendingBytes: number,
  destination: Destination,
): WriteQueue & { readonly turns: Turns } {
  const budget = new HeapBudget();
  const turns = new Turns();
  let filling: { items: Pending[]; bytes: number } | undefined;
  let pendingBytes = 0;

  function inTurn<Result>(task: () => Result): Promise<Awaited<Result>> {
    filling = undefined;
    return turns.take(task);
  }

  function settle(items: Pending[], failure?: Error): void {
    for (const item of items) {
      pendingBytes -= item.entry.bytes;
      budget.release(weightOfText(item.entry.json));
      item.settle(failure);
    }
  }

  /** Halves a batch until the entries that are to blame for its failure stand alone. */
  async function writeAll(items: Pending[]): Promise<void> {
    while (items.length) {
      try {
        settle(items.splice(0, await destination.write(items.map(({ entry }) => entry))));
      } catch (error) {
        if (items.length > 1 && destination.isOfOneEntry?.(error)) {
          await writeAll(items.splice(0, items.length >> 1));
        } else settle(items.splice(0), cannot(`append to ${place}`, error));
      }
    }
  }

  function startBatch(): NonNullable<typeof filling> {
    const batch = { items: [], bytes: 0 };
    inTurn(() => {
      if (filling === batch) filling = undefined;
      return writeAll(batch.items);
    });
    return batch;
  }

  const behind = (why: string) =>
    new Error(`Cannot append to ${place}: it is not keeping up, and ${why}`);

  function add(pending: Pending): void {
    const { bytes, json } = pending.entry;
    if (pendingBytes > 0 && pendingBytes + bytes > maxPendingBytes) {
      throw behind(
        `the ${pendingBytes} bytes that wait to be written leave no room within ` +
          `maxPendingBytes (${maxPendingBytes})`,
      );
    }
    if (!budget.take(weightOfText(json))) throw behind(budget.shortage);
    if (!filling || filling.bytes >= BATCH_BYTES) filling = startBatch();
    filling.items.push(pending);
    filling.bytes += bytes;
    pendingBytes += bytes;
  }

  return { add, inTurn, turns };
}
