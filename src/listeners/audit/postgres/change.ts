// Appending to a table, and pruning it.
import { isPassingFailure } from "../../../support/errors/mod.ts";
import { type Head, keyMismatch, seal, type Signers, START } from "../chain.ts";
import { retrying } from "../failures.ts";
import type { EncodedEntry } from "../record.ts";
import type { Line } from "../scan.ts";
import { inTransaction, inTurn, select, type Session } from "./database.ts";
import { boundsOf, lastRecord } from "./read.ts";
import type { Fit } from "./repertoire.ts";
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

/** The head to append to, provided that these keys are the chain's. */
export async function headToExtend(
  session: Session,
  table: string,
  signers: Signers,
): Promise<Head> {
  const last = await lastRecord(session, table);
  const mismatch = last && keyMismatch(signers, last.keyId);
  if (mismatch) throw new Error(`its last record ${mismatch}`);
  return last ?? START;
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
  { database, name: table, repertoire }: Table,
  signers: Signers,
  given: EncodedEntry[],
  more?: (session: Session) => Promise<unknown>,
): Promise<Head> {
  let attempted: Head | undefined;

  async function attempt(session: Session, fit: Fit): Promise<Head> {
    // The last attempt may have been committed, and only the answer lost.
    if (attempted && await holds(session, table, attempted)) return attempted;
    const entries = given.map((entry) => ({ ...entry, json: fit(entry.json, asJsonEscape) }));
    const known = await knownIds(session, table, entries.flatMap(({ id }) => exact(id, fit) ?? []));
    const before = await headToExtend(session, table, signers);
    const { lines, head } = seal(entries, before, signers[0], {
      has: (id) => known.has(exact(id, fit)),
    });
    if (!lines.length) return head;
    const rows = lines.map((record) => ({ ...columnsOf(JSON.parse(record), fit), record }));
    const columns = Object.keys(rows[0]!).join(", ");
    await session.query(
      `insert into ${table} (${columns})
        select ${columns} from json_populate_recordset(null::${table}, $1::text::json)`,
      [JSON.stringify(rows)],
    );
    await more?.(session);
    return attempted = head;
  }

  return retrying(isPassingFailure, async () => {
    const fit = await repertoire(given.map(({ json }) => json));
    return inTurn(database, table, (session) => attempt(session, fit));
  });
}

/** Deletes some of the oldest rows, up to `last`, and says whether there were any. */
export async function deleteOldest(session: Session, table: string, last: Line): Promise<boolean> {
  const { first } = await boundsOf(session, table) ?? {};
  if (first === undefined || first > last.position) return false;
  await session.query(
    `delete from ${table} where sequence <= least($1::text::bigint, $2::text::bigint)`,
    [String(last.position), String(first + ROWS_TO_DELETE_AT_ONCE - 1n)],
  );
  if ((await boundsOf(session, table))?.first !== first) return true;
  throw new Error("a policy, rule or trigger keeps its rows from being deleted");
}

/** Deletes the rows up to `last`, oldest first, in many short transactions. */
export async function deleteThrough({ database, name }: Table, last: Line): Promise<void> {
  const step = () => inTransaction(database, (session) => deleteOldest(session, name, last));
  while (await retrying(isPassingFailure, step));
}
