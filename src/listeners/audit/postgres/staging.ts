// A record commits with the application's work by way of a staging table, to which any number of
// transactions can add at once. It is chained afterwards under its id, which keeps it from being
// chained twice: by the process that staged it, or if that has died, by another.
import { Buffer } from "node:buffer";
import { firstBatch } from "../../../support/batch-writer.ts";
import { codeOf, isPassingFailure } from "../../../support/errors/mod.ts";
import { outsideTransaction, type Query } from "../../../aspects/transactions/internal.ts";
import type { Signer, Signers } from "../chain.ts";
import type { Entrance, Staged, Warn } from "../create-store.ts";
import { retrying } from "../failures.ts";
import { asOwnWork } from "../own-work.ts";
import type { EncodedEntry } from "../record.ts";
import { select, type Session } from "./database.ts";
import { asJsonEscape, type Table } from "./table.ts";

/** A row that is still in the staging table. */
export interface StagedRow {
  readonly position: string;
  readonly entry: EncodedEntry;
  /** It was signed with one of the store's keys. Whoever may insert there must not get a forgery signed. */
  readonly isSound: boolean;
}

export const STAGED_AT_ONCE = 200;

const LIMITS = {
  maxItems: Infinity,
  maxBytes: 2 ** 20,
  bytesOf: ({ bytes }: EncodedEntry) => bytes,
};

/** With the table's oid, this is the same only in the very same database. */
const IDENTITY = "concat(current_database(), obj_description(oid, 'pg_class'))";

const sign = (signer: Signer, id: string, json: string): string =>
  signer.hash(`callweave audit staged ${id} ${json}`);

/** In ASCII, which every encoding holds. */
function rowOf({ id, json }: EncodedEntry, signer: Signer): object {
  const entry = json.replace(/[^\p{ASCII}]/gu, asJsonEscape);
  return { id, entry, hash: sign(signer, id!, entry) };
}

class StillOpen extends Error {}

/** The server may still be at the commit of a client that has lost its connection. */
function wasCommitted({ database, name, staged }: Table, transaction: string, id: string) {
  return retrying((error) => error instanceof StillOpen || isPassingFailure(error), async () => {
    const text = "select txid_status($1::text::bigint) as status";
    const [row] = await select(database, text, [transaction])
      // After a crash, the server may know nothing of it.
      .catch((error) => codeOf(error) === "22023" ? [] : Promise.reject(error));
    if (row?.status === "in progress") {
      throw new StillOpen("the database has not said whether its transaction committed");
    }
    const found =
      `select id from ${staged} where id = $1 union all select id from ${name} where id = $1`;
    return (await select(database, found, [id])).length > 0;
  });
}

export async function openStaging(
  table: Table,
  [signer]: Signers,
  warn: Warn,
): Promise<NonNullable<Entrance["stage"]>> {
  const { database, staged } = table;
  const [own] = await select(
    database,
    `select oid::text, ${IDENTITY} as identity from pg_catalog.pg_class where oid = to_regclass($1)`,
    [staged],
  );
  let hasWarned = false;

  /** A failed statement would abort the application's transaction, so this one cannot fail. */
  async function canStageIn(query: Query): Promise<boolean> {
    const [row] = await query(
      `select (has_schema_privilege(relnamespace, 'usage') and has_table_privilege(oid, 'insert'))::text as allowed
        from pg_catalog.pg_class where oid = $1::text::oid and ${IDENTITY} = $2::text
          and current_setting('transaction_read_only') = 'off'`,
      [own!.oid, own!.identity],
    ) as { allowed: string }[];
    if (row?.allowed === "false" && !hasWarned) {
      hasWarned = true;
      warn(
        "Audit records are stored after their transaction and not in it, so a crash can lose " +
          `them. Grant the role of that transaction insert on ${staged}.`,
        "staging",
      );
    }
    return row?.allowed === "true";
  }

  async function stage(query: Query, entries: EncodedEntry[]): Promise<Staged | undefined> {
    if (!await canStageIn(query)) return undefined;
    let transaction = "";
    for (const left = [...entries]; left.length;) {
      const rows = left.splice(0, firstBatch(left, LIMITS).length).map((one) => rowOf(one, signer));
      const [row] = await query(
        `with added as (
          insert into ${staged} (id, entry, hash)
            select * from json_to_recordset($1::text::json) as given (id text, entry text, hash text)
            on conflict do nothing
        ) select txid_current()::text as transaction`,
        [JSON.stringify(rows)],
      ) as [{ transaction: string }];
      ({ transaction } = row);
    }
    const id = entries[0]!.id!;
    const ask = () =>
      asOwnWork(() => outsideTransaction(() => wasCommitted(table, transaction, id)));
    let answer: Promise<boolean> | undefined;
    return { wasCommitted: () => answer ??= ask() };
  }

  return (query, entries) => asOwnWork(() => stage(query, entries));
}

/** The oldest committed rows after a position. */
export async function readStaged(
  { database, staged }: Table,
  signers: Signers,
  after = "0",
): Promise<StagedRow[]> {
  const rows = await select<{ place: string; id: string; entry: string; hash: string }>(
    database,
    `select position::text as place, id, entry, hash from ${staged}
      where position > $1::text::bigint order by position limit ${STAGED_AT_ONCE}`,
    [after],
  );
  return rows.map(({ place, id, entry, hash }) => {
    const isSound = signers.some((signer) => sign(signer, id, entry) === hash);
    const json = isSound ? JSON.stringify(JSON.parse(entry)) : entry;
    const bytes = Buffer.byteLength(json);
    return { position: place, entry: { id, json, bytes, isStaged: true }, isSound };
  });
}

export async function removeStaged(
  session: Session,
  { staged }: Table,
  ids: string[],
): Promise<void> {
  if (!ids.length) return;
  await session.query(
    `delete from ${staged} where id = any(array(select json_array_elements_text($1::text::json)))`,
    [JSON.stringify(ids)],
  );
}
