import { parseRecord } from "../chain.ts";
import { type FileView, readLinesBackwards } from "../../text-files/mod.ts";

/** The ids that were stored last. */
export interface RecentIds {
  has(id: string): boolean;
  add(id: string): void;
}

const MAX_IDS = 100_000;
const MAX_BYTES = 256 * 2 ** 20;
const HAS_ID = /^\{"version":1,"sequence":\d+,"id":/;

/** Gathers the last 100,000 ids, from no more than the last 256 MiB of a file. */
export async function loadRecentIds(view: FileView): Promise<RecentIds> {
  const found: string[] = [];
  for await (const lines of readLinesBackwards(view)) {
    for (const { text } of lines) {
      const record = HAS_ID.test(text) && parseRecord(text);
      if (typeof record === "object") found.push(record.id!);
    }
    if (found.length >= MAX_IDS || view.size - (lines.at(-1)?.position ?? view.size) > MAX_BYTES) {
      break;
    }
  }

  // Two generations: taking the oldest out of one large Set, again and again, is slow.
  let older = new Set(found);
  let newer = new Set<string>();
  return {
    has: (id) => newer.has(id) || older.has(id),
    add(id) {
      if (newer.add(id).size >= MAX_IDS) [older, newer] = [newer, new Set()];
    },
  };
}
