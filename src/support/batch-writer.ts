// Writes items in order, one batch at a time. Those that arrive during one write share the next.
import { type Backoff, backoffMs, sleep } from "./backoff.ts";
import { Mutex } from "./mutex.ts";

export interface BatchLimits<Item> {
  readonly maxItems: number;
  /** A batch ends with the item that reaches this. */
  readonly maxBytes: number;
  bytesOf(item: Item): number;
}

/** Where the batches go. Only `prepare` and `write` may throw. */
export interface Destination<Item> extends BatchLimits<Item> {
  /** Runs before each batch is put together. Its failure is that of all the waiting items. */
  prepare?(): unknown;
  /** Stores one or more of the first items, and says how many. If it fails, it has stored none. */
  write(batch: Item[]): Promise<number> | number;
  onStored(items: Item[]): void;
  onFailed(items: Item[], cause: unknown): void;
  /** Whether a failed write may be the fault of one item, so that the others can do without it. */
  mayBeOneItem?(error: unknown): boolean;
  readonly retry?: Retry<Item>;
  /** Wraps each run of writes, which otherwise has the async context of the `add` that began it. */
  around?(writeAll: () => Promise<void>): Promise<void>;
}

/** After a temporary failure, the items that are not overdue are tried again. */
export interface Retry<Item> extends Backoff {
  isTemporary(error: unknown): boolean;
  /** An overdue item fails, and so do all before it. */
  isOverdue(item: Item): boolean;
}

/** As many of the first items as one batch takes. */
export function firstBatch<Item>(items: readonly Item[], limits: BatchLimits<Item>): Item[] {
  const most = Math.min(items.length, limits.maxItems);
  let [count, bytes] = [0, 0];
  while (count < most && bytes < limits.maxBytes) bytes += limits.bytesOf(items[count++]!);
  return items.slice(0, count);
}

export class BatchWriter<Item> {
  readonly #destination: Destination<Item>;
  readonly #mutex = new Mutex();
  /** The items of the last run of writes, for as long as more may join them. */
  #open: Item[] | undefined;

  constructor(destination: Destination<Item>) {
    this.#destination = destination;
  }

  get isIdle(): boolean {
    return this.#mutex.isIdle;
  }

  /** The item goes to `onStored` or `onFailed` exactly once, and never before this returns. */
  add(item: Item): void {
    if (this.#open) return void this.#open.push(item);
    const items = this.#open = [item];
    const writeAll = () => this.#mutex.run(() => this.#writeAll(items));
    if (this.#destination.around) this.#destination.around(writeAll);
    else writeAll();
  }

  /** Runs `task` after what was added so far is stored or has failed, and before anything later. */
  inTurn<Result>(task: () => Result): Promise<Awaited<Result>> {
    this.#open = undefined;
    return this.#mutex.run(task);
  }

  async #writeAll(items: Item[]): Promise<void> {
    const destination = this.#destination;
    const { retry, maxBytes } = destination;
    const bytesOf = (item: Item) => destination.bytesOf(item);
    let { maxItems } = destination;
    let failures = 0;
    while (items.length) {
      let batch: Item[] | undefined;
      let count: number;
      try {
        if (destination.prepare) await destination.prepare();
        count = await destination.write(batch = firstBatch(items, { maxItems, maxBytes, bytesOf }));
      } catch (cause) {
        if (retry?.isTemporary(cause)) {
          const overdue = items.findLastIndex((item) => retry.isOverdue(item)) + 1;
          if (overdue) destination.onFailed(items.splice(0, overdue), cause);
          if (items.length) await sleep(backoffMs(retry, ++failures));
        } else if (batch && batch.length > 1 && destination.mayBeOneItem?.(cause)) {
          // Ever smaller batches find the item that is at fault.
          maxItems = batch.length >> 1;
        } else destination.onFailed(items.splice(0, (batch ?? items).length), cause);
        continue;
      }
      destination.onStored(items.splice(0, count));
      maxItems = Math.min(2 * maxItems, destination.maxItems);
      failures = 0;
    }
    if (this.#open === items) this.#open = undefined;
  }
}
