import { isPassingFailure } from "../../../support/errors/mod.ts";
import type { Person } from "../erase.ts";
import { retrying } from "../failures.ts";
import { hasKeysOf, queryLines, type QueryPlan } from "../query.ts";
import { type AuditRecord, parseRecord } from "../record.ts";
import { type Line, PrunedMeanwhile, type Scan } from "../scan.ts";
import type { AuditPage } from "../store.ts";
import { select, type Session } from "./database.ts";
import { hasAllKeys, keyOf, keysOf, MARK } from "./keys.ts";
import type { Fit } from "./repertoire.ts";
import { columnsOf, exact, indexed, readable, type Table } from "./table.ts";

type Row = Record<string, string | null>;

const ROWS_AT_ONCE = 500;
const SORT_COLUMNS = { sequence: "lead.sequence", time: "lead.time", durationMs: "duration_ms" };

const toLike = (glob: string, fit: Fit): string =>
  readable(glob, fit)!.replace(/[\\%_]/g, "\\$&").replaceAll("*", "%");

type Bind = (value: unknown, type?: string) => string;

const isExactly = (column: string, wanted: string): string =>
  `${indexed(column)} = ${indexed(wanted)} and ${column} = ${wanted}`;

/** The conditions that only a record's own row can answer. */
function conditionsOnRow(plan: QueryPlan, fit: Fit, bind: Bind): string[] {
  const conditions: string[] = [];
  for (const [column, value] of [["actor", plan.actor], ["request_id", plan.requestId]] as const) {
    if (value !== undefined) conditions.push(isExactly(column, bind(exact(value, fit))));
  }
  for (const column of ["method", "type"] as const) {
    const glob = plan[column];
    if (glob !== undefined) conditions.push(`${column} like ${bind(toLike(glob, fit))}`);
  }
  if (plan.owner !== undefined) {
    const owner = bind(toLike(plan.owner, fit));
    conditions.push(`(name like ${owner} or name like '%.' || ${owner})`);
  }
  return conditions;
}

const keysIn = ({ subject, context }: QueryPlan): string[] =>
  [...subject === undefined ? [] : [[subject]], ...context].map(keyOf);

/** What follows `select`. The first table is called `lead`, and has `sequence`, `time` and `outcome`. */
function matchingIn({ name, keys }: Table, plan: QueryPlan, fit: Fit, bind: Bind): string {
  const conditions = conditionsOnRow(plan, fit, bind);
  const wanted = keysIn(plan);
  // The keys alone can count and sort, which spares a large tenant a visit to each of its rows.
  const needsRows = !wanted.length || conditions.length > 0 || plan.sortBy === "durationMs";
  const tables = [...wanted.map(() => keys), ...needsRows ? [name] : []];
  const aliasOf = (index: number) => index ? `joined${index}` : "lead";
  for (const [index, key] of wanted.entries()) {
    conditions.push(`${aliasOf(index)}.key = ${bind(key, "uuid")}`);
  }
  // Rows that were deleted by hand have left their keys behind.
  if (!needsRows) conditions.push(`lead.sequence >= (select min(sequence) from ${name})`);
  if (plan.outcome) conditions.push(`lead.outcome = ${bind(plan.outcome)}`);
  if (plan.from) conditions.push(`lead.time >= ${bind(plan.from, "timestamptz")}`);
  if (plan.to) conditions.push(`lead.time < ${bind(plan.to, "timestamptz")}`);
  const joins = tables.map((table, index) =>
    `${index ? "join" : "from"} ${table} as ${aliasOf(index)}${index ? " using (sequence)" : ""}`
  );
  return `${joins.join(" ")} where ${conditions.join(" and ") || "true"}`;
}

/** Reads every row, of a table that no writer has given its keys yet. */
function queryByScan(table: Table, plan: QueryPlan): Promise<AuditPage> {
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
export async function queryTable(whole: Table, plan: QueryPlan): Promise<AuditPage> {
  const { database, name: table, repertoire } = whole;
  if (keysIn(plan).length && !await hasAllKeys(whole)) return queryByScan(whole, plan);
  const fit = await repertoire([plan.actor, plan.requestId, plan.owner, plan.method, plan.type]);
  const values: unknown[] = [];
  const matching = matchingIn(
    whole,
    plan,
    fit,
    (value, type = "text") => `$${values.push(value)}::${type}`,
  );
  const direction = plan.descending ? "desc" : "asc";
  const order = `order by rank ${direction}, found ${direction}`;
  const rows = await select(
    database,
    `select total::text, sequence::text as place, record
      from (select count(*) as total ${matching}) as counted
      left join (
        select lead.sequence as found, ${SORT_COLUMNS[plan.sortBy]} as rank ${matching}
          ${order} offset ${plan.offset} limit ${plan.limit}
      ) as page on true
      left join ${table} on sequence = found ${order}`,
    values,
  );
  plan.signal?.throwIfAborted();
  const records = rows.filter(({ place }) => place !== null).map((row) => {
    const record = parseRecord(row.record ?? "");
    if (typeof record !== "string") return record;
    throw new Error(`Cannot query the audit table ${table}: record ${row.place} ${record}`);
  });
  // An edited key must not show one tenant the records of another.
  return {
    records: records.filter((record) => hasKeysOf(plan, record)),
    total: Number(rows[0]?.total),
  };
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

/** An edited column or key would hide a record from queries, though its text is sound. */
function lineOf(row: Row, fit: Fit): Line {
  const line = { text: row.record ?? "", position: Number(row.sequence) };
  const record = parseRecord(line.text);
  if (typeof record === "string") return line;
  const differing = Object.entries(columnsOf(record, fit)).find(([column, value]) =>
    value !== (typeof value === "number" ? Number(row[column]) : row[column])
  );
  if (differing) return { ...line, damage: `differs from its row's column "${differing[0]}"` };
  const hasItsKeys = !("keys" in row) || (row.keys ?? "") === keysOf(record).join();
  return hasItsKeys ? line : { ...line, damage: "differs from its rows in the table of keys" };
}

/** The rows that were there at the start, a page at a time. Given a `person`, only theirs. */
export async function* scanTable(whole: Table, person?: Person): Scan {
  const { database, name: table, keys, repertoire } = whole;
  const readBounds = () => retrying(isPassingFailure, () => boundsOf(database, table));
  const bounds = await readBounds();
  if (!bounds) return;
  const { first } = bounds;
  let { last } = bounds;
  // A key with a wrong time or outcome shows as another key.
  const keysOfRow = await retrying(isPassingFailure, () => hasAllKeys(whole))
    ? `, (select string_agg(replace(key::text, '-', '') || case when (time, outcome) = (stored.time, stored.outcome) then '' else '?' end, ',' order by key)
        from ${keys} where sequence = stored.sequence and key <> '${MARK}') as keys`
    : "";

  async function linesFrom(next: bigint): Promise<{ lines: Line[]; through: bigint }> {
    const values = [String(next), String(last)];
    let theirs = "true";
    if (person?.field === "actor") {
      values.push(exact(person.name, await repertoire([person.name]))!);
      theirs = isExactly("actor", "$3::text");
    } else if (person) {
      values.push(keyOf([person.name]));
      theirs = `sequence in (select sequence from ${keys} where key = $3::text::uuid)`;
    }
    const rows = await select(
      database,
      `select sequence::text, id, actor, request_id, name, method, type, outcome, duration_ms::text, record,
          to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') || case when time < '0001-01-01Z' then ' BC' else '' end as time
          ${keysOfRow}
        from ${table} as stored where sequence between $1::text::bigint and $2::text::bigint and ${theirs}
        order by stored.sequence limit ${ROWS_AT_ONCE}`,
      values,
    );
    const hasGap = !person && rows[0]?.sequence !== String(next);
    if (hasGap && (await boundsOf(database, table))?.first !== first) throw new PrunedMeanwhile();
    const fit = await repertoire(rows.map(({ record }) => record ?? ""));
    const lines = rows.map((row) => lineOf(row, fit));
    return { lines, through: BigInt(rows.at(-1)?.sequence ?? last) };
  }

  for (let next = first; next <= last;) {
    const { lines, through } = await retrying(isPassingFailure, () => linesFrom(next));
    next = through + 1n;
    // A stub may be newer than this scan, and its checkpoint then lies beyond `last`.
    if (lines.some(({ text }) => text.includes(',"erased":true,'))) {
      const now = (await readBounds())?.last ?? last;
      if (now > last) last = now;
    }
    yield { lines, fraction: Number(next - first) / Number(last - first + 1n) };
  }
}
