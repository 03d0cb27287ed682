// What waits for a store is bounded by the memory that it takes, which is many times its JSON.
import { ByteBudget, heapLimit } from "../../support/byte-budget.ts";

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
export const createHeapBudget = (): ByteBudget =>
  new ByteBudget(Math.min(Math.floor(heapLimit() / 4), MAX_BYTES));

/** Why a record was refused. `awaited` is what the records wait for. */
export const shortageOf = ({ limit }: ByteBudget, awaited = "it"): string =>
  `the records that wait for ${awaited} fill the ${
    Math.round(limit / 2 ** 20)
  } MiB of memory that they may take`;
