import { matchesGlob } from "../core/internal.ts";
import { parseRecord } from "./chain.ts";
import type { QueryPlan } from "./query-plan.ts";
import { createRanking } from "./ranking.ts";
import type { AuditRecord } from "./record.ts";
import { type Line, type Scan, visitLines } from "./scan.ts";
import type { AuditPage } from "./store.ts";

/** A line that can be found again. Positions grow from line to line. */
export interface PlacedLine extends Line {
  readonly position: number;
}

/** Lines that a query can be run over. */
export interface LineSource {
  readonly scan: Scan<PlacedLine>;
  textAt(position: number): Promise<string> | string;
  /** Throws, or lets the query go on without the line. */
  onDamage(line: Line, cause: string): void;
}

/** The request id as it is filtered by. Many servers count their requests with numbers. */
export function requestIdOf({ context }: AuditRecord): string | undefined {
  const value = context?.requestId;
  return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
}

const fits = (glob: string | undefined, text: string | undefined): boolean =>
  glob === undefined || (text !== undefined && matchesGlob(glob, text));

const matches = (plan: QueryPlan, record: AuditRecord): boolean =>
  (plan.outcome === undefined || record.outcome === plan.outcome) &&
  (plan.actor === undefined || record.actor === plan.actor) &&
  (plan.requestId === undefined || requestIdOf(record) === plan.requestId) &&
  (plan.from === undefined || record.time >= plan.from) &&
  (plan.to === undefined || record.time < plan.to) &&
  fits(plan.type, record.type) && fits(plan.method, record.method) &&
  (fits(plan.owner, record.name) || fits(`*.${plan.owner}`, record.name));

const sortKeys = {
  sequence: (record: AuditRecord) => record.sequence,
  time: (record: AuditRecord) => Date.parse(record.time),
  durationMs: (record: AuditRecord) => record.durationMs ?? 0,
};

/** Reads every line once, holding on to positions only, then fetches the page's lines. */
export async function queryLines(source: LineSource, plan: QueryPlan): Promise<AuditPage> {
  const ranking = createRanking(plan.limit && plan.offset + plan.limit);
  const sign = plan.descending ? -1 : 1;
  const keyOf = sortKeys[plan.sortBy];
  let total = 0;
  await visitLines(source.scan, plan, (line) => {
    const record = line.damage ?? parseRecord(line.text);
    if (typeof record === "string") source.onDamage(line, record);
    else if (matches(plan, record)) {
      total++;
      ranking.offer(sign * keyOf(record), sign * line.position);
    }
  });

  const records: AuditRecord[] = [];
  for (const signed of ranking.takeFrom(plan.offset)) {
    plan.signal?.throwIfAborted();
    const record = parseRecord(await source.textAt(Math.abs(signed)));
    if (typeof record === "string") {
      throw new Error("Cannot query the audit records: they were changed while being read");
    }
    records.push(record);
  }
  return { records, total };
}
