import * as v from "valibot";
import { matchesGlob } from "../../core/internal.ts";
import { check, oneOf, optionsOf, refusal, wholeNumber } from "../../support/options/mod.ts";
import { createRanking } from "./ranking.ts";
import {
  asFilterText,
  type AuditOutcome,
  type AuditRecord,
  OUTCOMES,
  parseRecord,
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
  subject?: string;
  /** Names and values, without `actor` and `requestId`. */
  context: [string, string][];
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

const action = "query the audit records";

/** A field that is undefined is refused, since leaving it out would show every tenant's records. */
function contextFilters(context: unknown = {}): Map<string, string> {
  if (Object.prototype.toString.call(context) !== "[object Object]") {
    throw refusal(action, "context must be an object", context);
  }
  return new Map(
    Object.entries(context as object).map(([name, value]) => {
      const text = asFilterText(value);
      if (text !== undefined) return [name, text];
      throw refusal(action, `context.${name} must be a string, a number or a boolean`, value);
    }),
  );
}

export function planQuery(query: AuditQuery = {}): QueryPlan {
  const text = v.optional(v.string());
  const schema = optionsOf({
    method: text,
    type: text,
    actor: text,
    requestId: text,
    subject: text,
    context: v.unknown(),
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
  const context = contextFilters(rest.context);
  for (const name of ["actor", "requestId"] as const) {
    if (!context.has(name)) continue;
    if (rest[name] !== undefined) throw new TypeError(`Cannot ${action}: ${name} is given twice`);
    rest[name] = context.get(name);
    context.delete(name);
  }
  const dot = method?.lastIndexOf(".") ?? -1;
  return {
    ...rest,
    context: [...context],
    owner: dot > 0 ? method?.slice(0, dot) : undefined,
    method: method?.slice(dot + 1),
    sortBy: sort.replace("-", "") as QueryPlan["sortBy"],
    descending: sort.startsWith("-"),
  };
}

export function hasFilter(plan: QueryPlan): boolean {
  const { method, type, actor, requestId, subject, outcome, from, to, context } = plan;
  const filters = [method, type, actor, requestId, subject, outcome, from, to, ...context];
  return filters.some((filter) => filter !== undefined);
}

const fits = (glob: string | undefined, text: string | undefined): boolean =>
  glob === undefined || (text !== undefined && matchesGlob(glob, text));

/** Whether a record has the subject and the context that a query asks for. */
export const hasKeysOf = ({ subject, context }: QueryPlan, record: AuditRecord): boolean =>
  (subject === undefined || record.subjects?.includes(subject) === true) &&
  context.every(([name, text]) => asFilterText(record.context?.[name]) === text);

const matches = (plan: QueryPlan, record: AuditRecord): boolean =>
  (plan.outcome === undefined || record.outcome === plan.outcome) &&
  (plan.actor === undefined || record.actor === plan.actor) &&
  (plan.requestId === undefined || asFilterText(record.context?.requestId) === plan.requestId) &&
  hasKeysOf(plan, record) &&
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
