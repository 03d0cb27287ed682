// What waits for a store is bounded by the memory that it takes, which is many times its JSON.
import process from "node:process";
import { getHeapStatistics } from "node:v8";
import { isObject } from "../core/internal.ts";

const MAX_BYTES = 512 * 2 ** 20;

/** The promises, closures and timers that follow one waiting record, ours and the bus's. */
const BOOKKEEPING_BYTES = 1200;

// Upper bounds in V8 on a 64-bit machine. A key may bring a hidden class or a dictionary's entry.
const VALUE_BYTES = 32;
const OBJECT_BYTES = 64;
const KEY_BYTES = 96;

function heapLimit(): number {
  // Bun's heap has no limit of its own, and it makes one up from the size so far.
  if ("Bun" in globalThis) return process.constrainedMemory?.() || Infinity;
  return getHeapStatistics().heap_size_limit || Infinity;
}

/** One character beyond Latin-1 makes a whole string take two bytes for each. */
export const weightOfText = (json: string): number => BOOKKEEPING_BYTES + 2 * json.length;

/** What parsed JSON takes beyond its text. */
export function weightOfValue(value: unknown): number {
  if (!isObject(value)) return VALUE_BYTES;
  const perItem = Array.isArray(value) ? 0 : KEY_BYTES;
  return Object.values(value).reduce(
    (sum: number, item) => sum + perItem + weightOfValue(item),
    OBJECT_BYTES,
  );
}

/** The memory that the records waiting for one store may take: a quarter of the heap's limit. */
export class HeapBudget {
  readonly #limit = Math.min(Math.floor(heapLimit() / 4), MAX_BYTES);
  #taken = 0;

  /** False, with nothing taken, where there is no room. */
  take(bytes: number): boolean {
    if (this.#taken > 0 && this.#taken + bytes > this.#limit) return false;
    this.#taken += bytes;
    return true;
  }

  release(bytes: number): void {
    this.#taken -= bytes;
  }

  /** Why a record was refused. */
  get shortage(): string {
    const mebibytes = Math.round(this.#limit / 2 ** 20);
    return `the records that wait for it fill the ${mebibytes} MiB of memory that they may take`;
  }
}
