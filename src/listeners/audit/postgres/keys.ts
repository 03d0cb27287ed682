// The index by subject and context: a row for each subject of a record, and for each plain field of its
// context. A key is a hash, so it has one size in every encoding and names nobody in clear.
import { sha256 } from "../chain.ts";
import { asFilterText, type AuditRecord, parseRecord } from "../record.ts";
import { select, type Session } from "./database.ts";
import { type Table, tableExists } from "./table.ts";

/** Stands in where the last record of a write has no key, so that the last key tells how far they go. */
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

/** `last` is the sequence number through which every record then has its keys. */
export async function insertKeys(
  session: Session,
  { keys }: Table,
  records: AuditRecord[],
  last: number,
): Promise<void> {
  const rows = records.flatMap((record) => {
    const { sequence, time, outcome } = record;
    return keysOf(record).map((key) => ({ key, sequence, time, outcome: outcome as string }));
  });
  if (rows.at(-1)?.sequence !== last) {
    rows.push({ key: MARK, sequence: last, time: "epoch", outcome: "" });
  }
  await session.query(
    `insert into ${keys} select * from json_populate_recordset(null::${keys}, $1::text::json)
      on conflict do nothing`,
    [JSON.stringify(rows)],
  );
}

const lastOf = (table: string): string => `(select coalesce(max(sequence), 0) from ${table})`;

/** Gives their keys to some records that an older release wrote, and says whether there were any. */
export async function addMissingKeys(session: Session, table: Table): Promise<boolean> {
  const rows = await select(
    session,
    `select sequence::text as place, record from ${table.name} where sequence > ${
      lastOf(table.keys)
    }
      order by sequence limit ${ROWS_AT_ONCE}`,
  );
  if (!rows.length) return false;
  // Damage is for `verify` to report.
  const records = rows.flatMap(({ place, record: text }) => {
    const record = parseRecord(text ?? "");
    return typeof record !== "string" && String(record.sequence) === place ? [record] : [];
  });
  const last = Number(rows.at(-1)!.place);
  if (!Number.isSafeInteger(last)) throw new Error("a row's sequence is too large for a record");
  await insertKeys(session, table, records, last);
  return true;
}

/** A table that was emptied by hand starts again at 1, and must not inherit the old keys. */
export async function dropStaleKeys(session: Session, { keys }: Table): Promise<void> {
  const [stale] = await select(session, `select 1 from ${keys} limit 1`);
  if (stale) await session.query(`delete from ${keys}`);
}

/** Not so where only an older release has written, or the table was restored without its keys. */
export async function hasAllKeys({ database, name, keys }: Table): Promise<boolean> {
  if (!await tableExists(database, keys)) return false;
  const text = `select 1 where ${lastOf(keys)} >= ${lastOf(name)}`;
  return (await select(database, text)).length > 0;
}
