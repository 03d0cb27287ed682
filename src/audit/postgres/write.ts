import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../causes.ts";
import { type Head, parseRecord, seal, START } from "../chain.ts";
import type { EncodedEntry } from "../entry.ts";
import type { AuditRecord } from "../record.ts";
import { keyMismatch, type Signers } from "../signer.ts";
import { type AuditDatabase, inTurn, select, type Session } from "./database.ts";
import { columnsOf, exact } from "./table.ts";

const RETRY_DELAYS_MS = [100, 400, 1500, 3000, 5000];

/** Whether the connection was lost, as in a restart or a failover. pg gives some of these no code. */
function isTransient(error: unknown): boolean {
  const code = codeOf(error);
  return code
    ? /^(08...|57P0[123]|53300|25P03|ECONN\w+|EPIPE|ETIMEDOUT)$/.test(code)
    : /connection (terminated|error)|timeout exceeded/i.test(messageOf(error));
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
async function knownIds(
  session: Session,
  table: string,
  entries: EncodedEntry[],
): Promise<Set<string | null>> {
  const ids = entries.flatMap(({ id }) => exact(id) ?? []);
  if (!ids.length) return new Set();
  const text =
    `select id from ${table} where id = any(array(select json_array_elements_text($1::text::json)))`;
  const rows = await select<{ id: string }>(session, text, [JSON.stringify(ids)]);
  return new Set(rows.map(({ id }) => id));
}

async function holds(session: Session, table: string, { sequence, hash }: Head): Promise<boolean> {
  const [row] = await select(session, `select record from ${table} where sequence = $1`, [
    sequence,
  ]);
  return Boolean(row?.record?.endsWith(`"${hash}"}`));
}

/** Stores all of the entries in one transaction, or none, and gives the head that they led to. */
export async function writeBatch(
  database: AuditDatabase,
  table: string,
  signers: Signers,
  entries: EncodedEntry[],
): Promise<Head> {
  let attempted: Head | undefined;

  async function attempt(session: Session): Promise<Head> {
    // The last attempt may have been committed, and only the answer lost.
    if (attempted && await holds(session, table, attempted)) return attempted;
    const known = await knownIds(session, table, entries);
    const before = await headToExtend(session, table, signers);
    const { lines, head } = seal(entries, before, signers[0], {
      has: (id) => known.has(exact(id)),
    });
    if (!lines.length) return head;
    const rows = lines.map((record) => ({ ...columnsOf(JSON.parse(record)), record }));
    const columns = Object.keys(rows[0]!).join(", ");
    await session.query(
      `insert into ${table} (${columns})
        select ${columns} from json_populate_recordset(null::${table}, $1::text::json)`,
      [JSON.stringify(rows)],
    );
    return attempted = head;
  }

  for (const delay of RETRY_DELAYS_MS) {
    try {
      return await inTurn(database, table, attempt);
    } catch (error) {
      if (!isTransient(error)) throw error;
      await sleep(delay);
    }
  }
  return inTurn(database, table, attempt);
}
