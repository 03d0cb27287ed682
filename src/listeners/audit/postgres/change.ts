// Appending to a table, pruning it, and erasing from it.
import { isPassingFailure } from "../../../support/errors/mod.ts";
import { type Head, keyMismatch, seal, type Signers, START } from "../chain.ts";
import { retrying } from "../failures.ts";
import type { Stub } from "../erase.ts";
import type { AuditRecord, EncodedEntry } from "../record.ts";
import type { Line } from "../scan.ts";
import { inTransaction, inTurn, select, type Session } from "./database.ts";
import { addMissingKeys, dropStaleKeys, insertKeys } from "./keys.ts";
import { boundsOf, lastRecord } from "./read.ts";
import type { Fit } from "./repertoire.ts";
import { removeStaged } from "./staging.ts";
import { asJsonEscape, columnsOf, exact, type Table } from "./table.ts";

/** Few enough for any `statement_timeout`, and for appends not to wait long. */
const ROWS_TO_DELETE_AT_ONCE = 5000n;

/** The classes of SQLSTATE that are about the server, the role or the table. */
const OF_ALL_ROWS = /^(?:0[8A]|2[58]|3[DF]|4[02]|5[3578]|F0|XX)/;

/** Whether the server may have refused just one row, as a constraint, trigger or policy does. */
export function isOfOneRow(error: unknown): boolean {
  const { severity, code, routine } = Object(error);
  // A row-level policy gives the same code as a missing privilege.
  return routine === "ExecWithCheckOptions" || (Boolean(severity) && !OF_ALL_ROWS.test(code));
}

/** The record to append to, if there is one, provided that these keys are the chain's. */
export async function recordToExtend(
  session: Session,
  table: string,
  signers: Signers,
): Promise<AuditRecord | undefined> {
  const last = await lastRecord(session, table);
  const mismatch = last && keyMismatch(signers, last.keyId);
  if (mismatch) throw new Error(`its last record ${mismatch}`);
  return last;
}

// Lists travel as one JSON text, which every driver passes on untouched.
async function knownIds(session: Session, table: string, ids: string[]): Promise<Set<unknown>> {
  if (!ids.length) return new Set();
  const text =
    `select id from ${table} where id = any(array(select json_array_elements_text($1::text::json)))`;
  return new Set((await select(session, text, [JSON.stringify(ids)])).map(({ id }) => id));
}

async function holds(session: Session, table: string, { sequence, hash }: Head): Promise<boolean> {
  const [row] = await select(session, `select record from ${table} where sequence = $1`, [
    sequence,
  ]);
  return Boolean(row?.record?.endsWith(`"${hash}"}`));
}

/**
 * Stores all of the entries in one transaction, or none, and gives the head that they led to.
 * `more` runs in that transaction too.
 */
export async function appendRows(
  whole: Table,
  signers: Signers,
  given: EncodedEntry[],
  more?: (session: Session, fit: Fit) => Promise<unknown>,
): Promise<Head> {
  const { database, name: table, repertoire } = whole;
  let attempted: Head | undefined;

  async function attempt(session: Session, fit: Fit): Promise<Head> {
    // The last attempt may have been committed, and only the answer lost.
    if (attempted && await holds(session, table, attempted)) return attempted;
    const entries = given.map((entry) => ({ ...entry, json: fit(entry.json, asJsonEscape) }));
    const known = await knownIds(session, table, entries.flatMap(({ id }) => exact(id, fit) ?? []));
    const before = await recordToExtend(session, table, signers);
    if (!before) await dropStaleKeys(session, whole);
    // An older release may have added records since the table was opened.
    while (await addMissingKeys(session, whole));
    await removeStaged(session, whole, given.flatMap(({ id, isStaged }) => isStaged ? id! : []));
    const lines: string[] = [];
    let head: Head = before ?? START;
    for (const entry of entries) {
      const id = exact(entry.id, fit);
      if (id !== null && known.has(id)) continue;
      known.add(id);
      const sealed = seal(entry, head, signers[0]);
      lines.push(sealed.line);
      head = sealed.head;
    }
    if (!lines.length) return head;
    const records: AuditRecord[] = lines.map((line) => JSON.parse(line));
    const rows = records.map((each, index) => ({ ...columnsOf(each, fit), record: lines[index] }));
    const columns = Object.keys(rows[0]!).join(", ");
    await session.query(
      `insert into ${table} (${columns})
        select ${columns} from json_populate_recordset(null::${table}, $1::text::json)`,
      [JSON.stringify(rows)],
    );
    await insertKeys(session, whole, records, head.sequence);
    await more?.(session, fit);
    return attempted = head;
  }

  return retrying(isPassingFailure, async () => {
    const fit = await repertoire(given.map(({ json }) => json));
    return inTurn(database, table, (session) => attempt(session, fit));
  });
}

/** Deletes some of the oldest rows, up to `last`, and says whether there were any. */
export async function deleteOldest(session: Session, table: Table, last: Line): Promise<boolean> {
  const { first } = await boundsOf(session, table.name) ?? {};
  if (first === undefined || first > last.position) return false;
  await session.query(
    `with keys as (delete from ${table.keys} where sequence <= least($1::text::bigint, $2::text::bigint))
      delete from ${table.name} where sequence <= least($1::text::bigint, $2::text::bigint)`,
    [String(last.position), String(first + ROWS_TO_DELETE_AT_ONCE - 1n)],
  );
  if ((await boundsOf(session, table.name))?.first !== first) return true;
  throw new Error("a policy, rule or trigger keeps its rows from being deleted");
}

/** Deletes the rows up to `last`, oldest first, in many short transactions. */
export async function deleteThrough(table: Table, last: Line): Promise<void> {
  const step = () => inTransaction(table.database, (session) => deleteOldest(session, table, last));
  while (await retrying(isPassingFailure, step));
}

/** Replaces the records, with their copied columns and their keys. */
export async function putStubs(
  session: Session,
  { name, keys }: Table,
  stubs: Stub[],
  fit: Fit,
): Promise<void> {
  const rows = stubs.map(({ position, text }) => (
    { ...columnsOf(JSON.parse(text), fit), sequence: position, record: text }
  ));
  const given = `json_populate_recordset(null::${name}, $1::text::json) as stub`;
  const changes = Object.keys(rows[0]!).filter((column) => column !== "sequence")
    .map((column) => `${column} = stub.${column}`);
  const values = [JSON.stringify(rows)];
  await session.query(
    `with keys as (delete from ${keys} where sequence = any(array(select sequence from ${given})))
      update ${name} as stored set ${changes.join(", ")} from ${given}
      where stored.sequence = stub.sequence`,
    values,
  );
  const unchanged = `select 1 from ${given} join ${name} as stored using (sequence)
    where stored.record <> stub.record limit 1`;
  if ((await select(session, unchanged, values)).length) {
    throw new Error("a policy, rule or trigger keeps its rows from being updated");
  }
}
