import { optionChecker } from "../options/mod.ts";
import { type AuditOutcome, OUTCOMES } from "./record.ts";
import { checkScanOptions } from "./scan.ts";
import type { AuditQuery, AuditScanOptions } from "./store.ts";
import { parseBound } from "./time.ts";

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

const action = "query the audit records";
const TEXTS = ["method", "type", "actor", "requestId"] as const;
const OTHERS = ["outcome", "from", "to", "sort", "offset", "limit", "signal", "onProgress"];
const SORTS = ["sequence", "-sequence", "time", "-time", "durationMs", "-durationMs"];
const MAX_LIMIT = 10_000;

export function planQuery(query: AuditQuery = {}): QueryPlan {
  const check = optionChecker(action);
  check.keys("the query", query, [...TEXTS, ...OTHERS]);
  checkScanOptions(action, query);
  const { method, outcome, sort = "sequence", offset = 0, limit = 100 } = query;
  for (const name of TEXTS) check.optional(name, query[name], "string");
  if (outcome !== undefined) check.oneOf("outcome", outcome, OUTCOMES);
  check.oneOf("sort", sort, SORTS);
  check.count("offset", offset, 0);
  check.count("limit", limit, 0, MAX_LIMIT);
  const from = parseBound(action, "from", query.from);
  const to = parseBound(action, "to", query.to);
  if (from && to && from >= to) {
    throw new RangeError(
      `Cannot ${action}: from (${from}) must be before to (${to}), which is left out`,
    );
  }
  const dot = method?.lastIndexOf(".") ?? -1;
  return {
    ...query,
    owner: dot > 0 ? method?.slice(0, dot) : undefined,
    method: method?.slice(dot + 1),
    from,
    to,
    sortBy: sort.replace("-", "") as QueryPlan["sortBy"],
    descending: sort.startsWith("-"),
    offset,
    limit,
  };
}
