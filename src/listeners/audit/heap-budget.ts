// What waits for a store is bounded by the memory that it takes, which is many times its JSON.
import { heapLimit } from "../../support/queue-memory/mod.ts";

const MAX_BYTES = 512 * 2 ** 20;

/** The promises and closures that follow one waiting record, ours and the bus's, with room to spare. */
const BOOKKEEPING_BYTES = 1300;

// In V8 on a 64-bit machine, with the slot that points to it. A key counts as a value.
const VALUE_BYTES = 40;
const OBJECT_BYTES = 96;

/** One character beyond Latin-1 makes a whole string take two bytes for each. */
export const weightOfText = (json: string): number => BOOKKEEPING_BYTES + 2 * json.length;

/** What parsed JSON takes. */
export function weightOfValue(value: unknown): number {
  if (typeof value === "string") return VALUE_BYTES + 2 * value.length;
  if (typeof value !== "object" || value === null) return VALUE_BYTES;
  const parts: unknown[] = Array.isArray(value) ? value : Object.entries(value).flat();
  return parts.reduce((sum: number, part) => sum + weightOfValue(part), OBJECT_BYTES);
}

/** The memory that the records waiting for one store may take: a quarter of the heap's limit. */
export class HeapBudget {
  readonly #limit = Math.min(Math.floor(heapLimit() / 4), MAX_BYTES);
  #taken = 0;

  get isUnused(): boolean {
    return this.#taken === 0;
  }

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
