import { parseRecord } from "../chain.ts";
import type { Line, Scan } from "../scan.ts";
import { select, type Session } from "./database.ts";
import { columnsOf } from "./table.ts";

type Row = Record<string, string | null>;

const ROWS_AT_ONCE = 500;

/** An edited column would hide a record from queries, though its text is sound. */
function lineOf(row: Row): Line {
  const text = row.record ?? "";
  const record = parseRecord(text);
  if (typeof record === "string") return { text };
  const differing = Object.entries(columnsOf(record)).find(([column, value]) =>
    value !== (typeof value === "number" ? Number(row[column]) : row[column])
  );
  return { text, damage: differing && `differs from its row's column "${differing[0]}"` };
}

/** The rows that were there at the start, a page at a time. Rows only ever come after those. */
export async function* scanTable(session: Session, table: string): Scan {
  const bounds = `select min(sequence)::text as first, max(sequence)::text as last from ${table}`;
  const [{ first, last } = {}] = await select(session, bounds);
  if (!first || !last) return;
  for (let next = BigInt(first); next <= BigInt(last);) {
    const rows = await select(
      session,
      `select sequence::text, id, actor, request_id, name, method, type, outcome, duration_ms::text, record,
          to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') || case when time < '0001-01-01Z' then ' BC' else '' end as time
        from ${table} as stored where sequence between $1::text::bigint and $2::text::bigint
        order by stored.sequence limit ${ROWS_AT_ONCE}`,
      [String(next), last],
    );
    next = BigInt(rows.at(-1)?.sequence ?? last) + 1n;
    yield { lines: rows.map(lineOf), fraction: Number(next - 1n) / Number(last) };
  }
}
