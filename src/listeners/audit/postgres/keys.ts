// The index by subject and context: a row for each subject of a record, and for each plain field of its
// context. A key is a hash, so it has one size in every encoding and names nobody in clear.
import { sha256 } from "../chain.ts";
import { asFilterText, type AuditRecord, parseRecord } from "../record.ts";
import { select, type Session } from "./database.ts";
import { type Table, tableExists } from "./table.ts";

/** Marks how far the records of version 1 have been given their keys. */
export const MARK = "00000000000000000000000000000000";

const ROWS_AT_ONCE = 2000;

/** Of `[subject]` or `[field, value]`, as the 32 digits of a UUID. */
export const keyOf = (parts: string[]): string => sha256(JSON.stringify(parts)).slice(0, 32);

/** Sorted. The request id has a column of its own. */
export function keysOf({ subjects = [], context }: AuditRecord): string[] {
  const keys = new Set(subjects.map((subject) => keyOf([subject])));
  for (const [name, value] of Object.entries(context ?? {})) {
    const text = asFilterText(value);
    if (text !== undefined && name !== "requestId") keys.add(keyOf([name, text]));
  }
  return [...keys].sort();
}

export async function insertKeys(
  session: Session,
  { keys }: Table,
  records: AuditRecord[],
  ...more: object[]
): Promise<void> {
  const rows = records.flatMap((record) =>
    keysOf(record).map((key): object => ({ key, sequence: record.sequence, time: record.time }))
  ).concat(more);
  if (!rows.length) return;
  await session.query(
    `insert into ${keys} select * from json_populate_recordset(null::${keys}, $1::text::json)
      on conflict do nothing`,
    [JSON.stringify(rows)],
  );
}

const lastKeyed = ({ keys }: Table): string => `(select coalesce(max(sequence), 0) from ${keys})`;

/** Gives some more records of version 1 their keys, and says whether there were any. */
export async function addMissingKeys(session: Session, table: Table): Promise<boolean> {
  const rows = await select(
    session,
    `select sequence::text as place, record from ${table.name} where sequence > ${lastKeyed(table)}
      order by sequence limit ${ROWS_AT_ONCE}`,
  );
  if (!rows.length) return false;
  // Damage is for `verify` to report.
  const records = rows.map(({ record }) => parseRecord(record ?? ""))
    .filter((record, index): record is AuditRecord =>
      typeof record !== "string" && String(record.sequence) === rows[index]!.place
    );
  await insertKeys(session, table, records, {
    key: MARK,
    sequence: rows.at(-1)!.place,
    time: "epoch",
  });
  return true;
}

/** A table that was emptied by hand starts again at 1, and must not inherit the old keys. */
export async function dropStaleKeys(session: Session, { keys }: Table): Promise<void> {
  const [stale] = await select(session, `select 1 from ${keys} limit 1`);
  if (stale) await session.query(`delete from ${keys}`);
}

/** Whether every record up to `last` has its keys. A writer sees to that before it adds version 2. */
export async function hasAllKeys(
  session: Session,
  table: Table,
  last: AuditRecord | string | undefined,
): Promise<boolean> {
  if (typeof last === "object" && last.version > 1) return true;
  if (typeof last !== "object" || !await tableExists(session, table.keys)) return false;
  const [row] = await select(session, `select ${lastKeyed(table)}::text as through`);
  return Number(row?.through) >= last.sequence;
}
