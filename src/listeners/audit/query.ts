import * as v from "valibot";
import { matchesGlob } from "../../core/internal.ts";
import { check, oneOf, optionsOf, wholeNumber } from "../../support/options/mod.ts";
import { createRanking } from "./ranking.ts";
import {
  type AuditOutcome,
  type AuditRecord,
  OUTCOMES,
  parseRecord,
  requestIdOf,
} from "./record.ts";
import { type Line, type Scan, scanOptions, visitLines } from "./scan.ts";
import type { AuditPage, AuditQuery, AuditScanOptions } from "./store.ts";
import { timeBound } from "./time.ts";

/** A query that has been checked, with its defaults filled in. */
export interface QueryPlan extends AuditScanOptions {
  /** Globs. */
  owner?: string;
  method?: string;
  type?: string;
  actor?: string;
  requestId?: string;
  outcome?: AuditOutcome;
  /** As records hold times. */
  from?: string;
  to?: string;
  sortBy: "sequence" | "time" | "durationMs";
  descending: boolean;
  offset: number;
  limit: number;
}

/** Lines that a query can be run over. */
export interface LineSource {
  readonly scan: Scan;
  textAt(position: number): Promise<string> | string;
  /** Throws, or lets the query go on without the line. */
  onDamage(line: Line, cause: string): void;
}

const SORTS = ["sequence", "-sequence", "time", "-time", "durationMs", "-durationMs"];
const MAX_LIMIT = 10_000;

export function planQuery(query: AuditQuery = {}): QueryPlan {
  const action = "query the audit records";
  const text = v.optional(v.string());
  const schema = optionsOf({
    method: text,
    type: text,
    actor: text,
    requestId: text,
    outcome: v.optional(oneOf(OUTCOMES)),
    from: v.optional(timeBound()),
    to: v.optional(timeBound()),
    sort: v.optional(oneOf(SORTS), "sequence"),
    offset: v.optional(wholeNumber(0), 0),
    limit: v.optional(wholeNumber(0, MAX_LIMIT), 100),
    ...scanOptions(),
  });
  const { method, sort, ...rest } = check(action, schema, query, { name: "the query" });
  const { from, to, signal } = rest;
  signal?.throwIfAborted();
  if (from && to && from >= to) {
    throw new RangeError(
      `Cannot ${action}: from (${from}) must be before to (${to}), which is left out`,
    );
  }
  const dot = method?.lastIndexOf(".") ?? -1;
  return {
    ...rest,
    owner: dot > 0 ? method?.slice(0, dot) : undefined,
    method: method?.slice(dot + 1),
    sortBy: sort.replace("-", "") as QueryPlan["sortBy"],
    descending: sort.startsWith("-"),
  };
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
