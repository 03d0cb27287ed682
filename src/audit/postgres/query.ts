import { parseRecord } from "../chain.ts";
import type { QueryPlan } from "../query-plan.ts";
import type { AuditPage } from "../store.ts";
import { select, type Session } from "./database.ts";
import { exact, indexed, readable } from "./table.ts";

const SORT_COLUMNS = { sequence: "sequence", time: "time", durationMs: "duration_ms" };

const toLike = (glob: string): string =>
  readable(glob)!.replace(/[\\%_]/g, "\\$&").replaceAll("*", "%");

function conditionOf(plan: QueryPlan, values: unknown[]): string {
  const bind = (value: unknown) => `$${values.push(value)}::text`;
  const conditions = ["true"];
  for (const [column, value] of [["actor", plan.actor], ["request_id", plan.requestId]] as const) {
    if (value === undefined) continue;
    const wanted = bind(exact(value));
    conditions.push(`${indexed(column)} = ${indexed(wanted)} and ${column} = ${wanted}`);
  }
  for (const column of ["method", "type"] as const) {
    const glob = plan[column];
    if (glob !== undefined) conditions.push(`${column} like ${bind(toLike(glob))}`);
  }
  if (plan.owner !== undefined) {
    const owner = bind(toLike(plan.owner));
    conditions.push(`(name like ${owner} or name like '%.' || ${owner})`);
  }
  if (plan.outcome) conditions.push(`outcome = ${bind(plan.outcome)}`);
  if (plan.from) conditions.push(`time >= ${bind(plan.from)}::timestamptz`);
  if (plan.to) conditions.push(`time < ${bind(plan.to)}::timestamptz`);
  return conditions.join(" and ");
}

/** The page and the total come from one statement, so they agree while others append. */
export async function queryTable(
  session: Session,
  table: string,
  plan: QueryPlan,
): Promise<AuditPage> {
  const values: unknown[] = [];
  const matching = `from ${table} where ${conditionOf(plan, values)}`;
  const direction = plan.descending ? "desc" : "asc";
  const order = `order by ${SORT_COLUMNS[plan.sortBy]} ${direction}, sequence ${direction}`;
  const rows = await select(
    session,
    `select total::text, sequence::text as place, record
      from (select count(*) as total ${matching}) as counted
      left join (select * ${matching} ${order} offset ${plan.offset} limit ${plan.limit}) as page on true
      ${order}`,
    values,
  );
  plan.signal?.throwIfAborted();
  const records = rows.filter(({ place }) => place !== null).map((row) => {
    const record = parseRecord(row.record ?? "");
    if (typeof record !== "string") return record;
    throw new Error(`Cannot query the audit table ${table}: record ${row.place} ${record}`);
  });
  return { records, total: Number(rows[0]?.total) };
}
