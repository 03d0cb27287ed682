import { isPassingFailure } from "../../../support/errors/mod.ts";
import { retrying } from "../failures.ts";
import { queryLines, type QueryPlan } from "../query.ts";
import { type AuditRecord, parseRecord } from "../record.ts";
import { type Line, PrunedMeanwhile, type Scan } from "../scan.ts";
import type { AuditPage } from "../store.ts";
import { select, type Session } from "./database.ts";
import type { Fit } from "./repertoire.ts";
import { columnsOf, exact, indexed, readable, type Table } from "./table.ts";

type Row = Record<string, string | null>;

const ROWS_AT_ONCE = 500;
const SORT_COLUMNS = { sequence: "sequence", time: "time", durationMs: "duration_ms" };

const toLike = (glob: string, fit: Fit): string =>
  readable(glob, fit)!.replace(/[\\%_]/g, "\\$&").replaceAll("*", "%");

function conditionOf(plan: QueryPlan, fit: Fit, values: unknown[]): string {
  const bind = (value: unknown) => `$${values.push(value)}::text`;
  const conditions = ["true"];
  for (const [column, value] of [["actor", plan.actor], ["request_id", plan.requestId]] as const) {
    if (value === undefined) continue;
    const wanted = bind(exact(value, fit));
    conditions.push(`${indexed(column)} = ${indexed(wanted)} and ${column} = ${wanted}`);
  }
  for (const column of ["method", "type"] as const) {
    const glob = plan[column];
    if (glob !== undefined) conditions.push(`${column} like ${bind(toLike(glob, fit))}`);
  }
  if (plan.owner !== undefined) {
    const owner = bind(toLike(plan.owner, fit));
    conditions.push(`(name like ${owner} or name like '%.' || ${owner})`);
  }
  if (plan.outcome) conditions.push(`outcome = ${bind(plan.outcome)}`);
  if (plan.from) conditions.push(`time >= ${bind(plan.from)}::timestamptz`);
  if (plan.to) conditions.push(`time < ${bind(plan.to)}::timestamptz`);
  return conditions.join(" and ");
}

/** Reads every row, where no index can answer. */
export function queryByScan(table: Table, plan: QueryPlan): Promise<AuditPage> {
  const { database, name } = table;
  return queryLines({
    scan: scanTable(table),
    async textAt(position) {
      const text = `select record from ${name} where sequence = $1`;
      const [row] = await select(database, text, [position]);
      if (!row) throw new PrunedMeanwhile();
      return row.record ?? "";
    },
    onDamage({ position }, cause) {
      throw new Error(`Cannot query the audit table ${name}: record ${position} ${cause}`);
    },
  }, plan);
}

/** The page and the total come from one statement, so they agree while others append. */
export async function queryTable(
  { database, name: table, repertoire }: Table,
  plan: QueryPlan,
): Promise<AuditPage> {
  const fit = await repertoire([plan.actor, plan.requestId, plan.owner, plan.method, plan.type]);
  const values: unknown[] = [];
  const matching = `from ${table} where ${conditionOf(plan, fit, values)}`;
  const direction = plan.descending ? "desc" : "asc";
  const order = `order by ${SORT_COLUMNS[plan.sortBy]} ${direction}, sequence ${direction}`;
  const rows = await select(
    database,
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

export async function lastRecord(
  session: Session,
  table: string,
): Promise<AuditRecord | undefined> {
  const [row] = await select(session, `select record from ${table} order by sequence desc limit 1`);
  const record = row && parseRecord(row.record ?? "");
  if (typeof record === "string") throw new Error(`its last record ${record}`);
  return record;
}

/** The sequence numbers of the first and last rows, unless there is none. */
export async function boundsOf(
  session: Session,
  table: string,
): Promise<{ first: bigint; last: bigint } | undefined> {
  const text = `select min(sequence)::text as first, max(sequence)::text as last from ${table}`;
  const [{ first, last } = {}] = await select(session, text);
  return first && last ? { first: BigInt(first), last: BigInt(last) } : undefined;
}

/** An edited column would hide a record from queries, though its text is sound. */
function lineOf(row: Row, fit: Fit): Line {
  const line = { text: row.record ?? "", position: Number(row.sequence) };
  const record = parseRecord(line.text);
  if (typeof record === "string") return line;
  const differing = Object.entries(columnsOf(record, fit)).find(([column, value]) =>
    value !== (typeof value === "number" ? Number(row[column]) : row[column])
  );
  return differing ? { ...line, damage: `differs from its row's column "${differing[0]}"` } : line;
}

/** The rows that were there at the start, a page at a time. Rows only ever come after those. */
export async function* scanTable({ database, name: table, repertoire }: Table): Scan {
  const bounds = await retrying(isPassingFailure, () => boundsOf(database, table));
  if (!bounds) return;
  const { first, last } = bounds;

  async function linesFrom(next: bigint): Promise<{ lines: Line[]; through: bigint }> {
    const rows = await select(
      database,
      `select sequence::text, id, actor, request_id, name, method, type, outcome, duration_ms::text, record,
          to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') || case when time < '0001-01-01Z' then ' BC' else '' end as time
        from ${table} as stored where sequence between $1::text::bigint and $2::text::bigint
        order by stored.sequence limit ${ROWS_AT_ONCE}`,
      [String(next), String(last)],
    );
    const hasGap = rows[0]?.sequence !== String(next);
    if (hasGap && (await boundsOf(database, table))?.first !== first) throw new PrunedMeanwhile();
    const fit = await repertoire(rows.map(({ record }) => record ?? ""));
    const lines = rows.map((row) => lineOf(row, fit));
    return { lines, through: BigInt(rows.at(-1)?.sequence ?? last) };
  }

  for (let next = first; next <= last;) {
    const { lines, through } = await retrying(isPassingFailure, () => linesFrom(next));
    next = through + 1n;
    yield { lines, fraction: Number(next - first) / Number(last - first + 1n) };
  }
}
