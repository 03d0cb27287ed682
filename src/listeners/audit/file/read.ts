import {
  type FileLine,
  readLineAt,
  readLines,
  readLinesBackwards,
} from "../../../support/text-files/mod.ts";
import { hasFilter, type QueryPlan } from "../query.ts";
import { type AuditRecord, OPENING, parseRecord } from "../record.ts";
import type { Scan } from "../scan.ts";
import type { AuditPage } from "../store.ts";
import { partAt, type Trail } from "./segments.ts";

/** How a trail ends. */
export interface Tail {
  /** The last record, unless there is none. */
  last?: { line: FileLine; record: AuditRecord };
  /** What follows it in the file that is appended to, where a write was cut short. */
  torn?: FileLine;
}

/**
 * Whether a line is the start of a record whose writing stopped. After a power cut, some file
 * systems show zeros in place of what was on its way. Anything else is not ours to pass over.
 */
function isTorn({ text, isEnded }: FileLine): boolean {
  if (isEnded || !OPENING.startsWith(text.slice(0, OPENING.length).split("\0")[0]!)) return false;
  if (/\}\r+\{/.test(text)) return false;
  try {
    JSON.parse(text);
    return false;
  } catch {
    return true;
  }
}

/** Reads no more of a trail than its end. */
export async function readTail({ parts }: Trail, action: string): Promise<Tail> {
  let torn: FileLine | undefined;
  for (const part of parts.toReversed()) {
    for await (const lines of readLinesBackwards(await part.view())) {
      for (const line of lines) {
        if (!part.isClosed && isTorn(line)) {
          torn = line;
          continue;
        }
        const record = line.damage ?? parseRecord(line.text);
        if (typeof record !== "string") return { last: { line, record }, torn };
        throw new Error(
          `Cannot ${action}: ${
            part.isClosed ? `the last line of ${part.path}` : "its last line"
          } ` +
            `${record}. The file is unchanged; "callweave audit verify" tells how much of it is sound.`,
        );
      }
    }
  }
  return { torn };
}

/** Every line but a torn last one, which `onTorn` is told of. */
export async function* scanTrail(trail: Trail, onTorn: (line: FileLine) => void): Scan {
  for (const { path, start, size, isClosed, view } of trail.parts) {
    const segment = isClosed ? path : undefined;
    for await (const { lines, fraction } of readLines(await view())) {
      const last = lines.at(-1);
      if (!isClosed && last && isTorn(last)) onTorn(lines.pop()!);
      yield {
        lines: lines.map(({ text, damage, number, position }) => (
          { text, damage, number, segment, position: start + position }
        )),
        fraction: trail.size ? (start + fraction * size) / trail.size : 1,
      };
    }
  }
}

/** Up to this size a trail is read whole, which finds any damage. */
const SMALL_BYTES = 2 ** 20;

/** The records from one end of a trail, up to the first that is damaged or out of step. */
async function* recordsFrom(trail: Trail, isLastFirst: boolean): AsyncGenerator<AuditRecord> {
  let next: number | undefined;
  for (const { view, isClosed } of isLastFirst ? trail.parts.toReversed() : trail.parts) {
    for await (const chunk of (isLastFirst ? readLinesBackwards : readLines)(await view())) {
      for (const line of "lines" in chunk ? chunk.lines : chunk) {
        if (!isClosed && isTorn(line)) continue;
        const record = line.damage ?? parseRecord(line.text);
        if (typeof record === "string" || record.sequence !== (next ?? record.sequence)) return;
        next = record.sequence + (isLastFirst ? -1 : 1);
        yield record;
      }
    }
  }
}

/**
 * Answers a query that has no filter and goes by sequence from the ends of a large trail. Sequence
 * numbers have no gaps, so they give the total. It gives nothing where the whole has to be read.
 */
export async function pageAtEnd(trail: Trail, plan: QueryPlan): Promise<AuditPage | undefined> {
  const { sortBy, descending, offset, limit, signal } = plan;
  if (trail.size <= SMALL_BYTES || sortBy !== "sequence" || hasFilter(plan)) return undefined;
  const { value: far } = await recordsFrom(trail, !descending).next();
  if (!far) return undefined;
  const records: AuditRecord[] = [];
  let [total, count] = [0, 0];
  for await (const record of recordsFrom(trail, descending)) {
    signal?.throwIfAborted();
    total ||= Math.abs(far.sequence - record.sequence) + 1;
    if (count++ >= offset && records.length < limit) records.push(record);
    if (count >= Math.min(offset + limit, total)) return { records, total };
  }
}

/** The text of the line that starts at this position. */
export async function textAt(trail: Trail, position: number): Promise<string> {
  const part = partAt(trail, position);
  return part ? readLineAt(await part.view(), position - part.start) : "";
}

/** The ids that were stored last. */
export interface RecentIds {
  has(id: string): boolean;
  add(id: string): void;
}

const MAX_IDS = 100_000;
const MAX_BYTES_FOR_IDS = 256 * 2 ** 20;
const HAS_ID = /^\{"version":\d,"sequence":\d+,"id":/;

async function lastIdsOf(trail: Trail): Promise<string[]> {
  const found: string[] = [];
  for (const { start, size, view } of trail.parts.toReversed()) {
    for await (const lines of readLinesBackwards(await view())) {
      for (const { text } of lines) {
        const record = HAS_ID.test(text) && parseRecord(text);
        if (typeof record === "object") found.push(record.id!);
      }
      const bytesRead = trail.size - start - (lines.at(-1)?.position ?? size);
      if (found.length >= MAX_IDS || bytesRead > MAX_BYTES_FOR_IDS) return found;
    }
  }
  return found;
}

/** Gathers the last 100,000 ids, from no more than the last 256 MiB of a trail. */
export const loadRecentIds = async (trail: Trail): Promise<RecentIds> =>
  createRecentIds(await lastIdsOf(trail));

export function createRecentIds(known: string[]): RecentIds {
  // Two generations: taking the oldest out of one large Set, again and again, is slow.
  let older = new Set(known);
  let newer = new Set<string>();
  return {
    has: (id) => newer.has(id) || older.has(id),
    add(id) {
      if (newer.add(id).size >= MAX_IDS) [older, newer] = [newer, new Set()];
    },
  };
}
