import * as v from "valibot";
import { currentTransactions, outsideTransaction } from "../../../aspects/transactions/internal.ts";
import { surviveLostConnections } from "../../../support/errors/mod.ts";
import { check, optionsOf } from "../../../support/options/mod.ts";
import { createSigners, type Head, START } from "../chain.ts";
import { createStore, storeOptions } from "../create-store.ts";
import { cannot } from "../failures.ts";
import { asOwnWork } from "../own-work.ts";
import type { AuditStoreOptions, PrunableAuditStore } from "../store.ts";
import { recordToExtend } from "./change.ts";
import { type AuditDatabase, checkDatabase, inTurn } from "./database.ts";
import { addMissingKeys, hasAllKeys } from "./keys.ts";
import { lastRecord, queryTable, scanTable } from "./read.ts";
import { openRepertoire } from "./repertoire.ts";
import { ensureTables, findNames, type Table, tableName } from "./table.ts";
import { openTableWriter } from "./table-writer.ts";

/** The options of `openAuditPostgres`. */
export interface AuditPostgresOptions extends AuditStoreOptions {
  /** `name` or `schema.name`, case-sensitive. Default: `"callweave_audit"`. */
  table?: string;
  /** Opens an existing table for reading only. Queries then need no key. Default: `false`. */
  readOnly?: boolean;
}

/**
 * Opens or creates a table as an audit store, which any number of processes can share. Writes are
 * retried for ten seconds after a temporary failure. `close` leaves the pool open.
 *
 * @remarks A record of work in a transaction on the same database is staged in that transaction,
 * and added to the chain after the commit. Records that a killed process left staged are added by
 * the next writable store that opens, reads or writes.
 *
 * Temporary failures are a lost or refused connection, a timeout, a deadlock, and a server that is
 * read-only or short of resources. A commit whose answer was lost is not repeated. `verify` and
 * `prune` retry too, while opening, `query` and `head` reject at once.
 *
 * If you use an audited pool with callbacks, give the store another pool. Such a callback can run
 * in the store's context, and would then not be audited.
 *
 * @example
 * ```ts
 * import { PGlite } from "@electric-sql/pglite";
 * import { openAuditPostgres } from "callweave/audit";
 *
 * const database = new PGlite(); // or new pg.Pool({ connectionString })
 * const store = await openAuditPostgres(database);
 * console.log((await store.query({ outcome: "throw" })).total); // 0
 * await store.close();
 * await database.close();
 * ```
 */
export async function openAuditPostgres(
  database: AuditDatabase,
  options: AuditPostgresOptions = {},
): Promise<PrunableAuditStore> {
  const action = "open the audit table";
  checkDatabase(action, database);
  surviveLostConnections(database);
  const schema = optionsOf({
    ...storeOptions(),
    table: v.optional(tableName(), "callweave_audit"),
    readOnly: v.optional(v.boolean()),
  });
  const { table: name, readOnly, maxPendingBytes, onWarning } = check(action, schema, options);
  const signers = createSigners(action, options);
  const place = `the audit table ${name}`;
  const failingTo = (verb: string) => (cause: unknown): never => {
    throw cannot(`${verb} ${place}`, cause);
  };

  async function open() {
    const names = await (readOnly ? findNames : ensureTables)(database, name);
    if (!names) throw new Error("there is no such table");
    const table: Table = { database, ...names, repertoire: await openRepertoire(database) };
    if (readOnly) return { table };
    await recordToExtend(database, name, signers);
    // In short steps, so that the migration of a large table can be stopped and holds nobody up.
    const step = () => inTurn(database, name, (session) => addMissingKeys(session, table));
    while (!await hasAllKeys(table) && await step());
    const settings = { signers, place, maxPendingBytes, warn: onWarning };
    return { table, writer: await openTableWriter(table, settings) };
  }

  const { table, writer } = await asOwnWork(() => outsideTransaction(open)).catch(
    failingTo("open"),
  );

  async function read<Result>(work: (seen: Head) => Promise<Result>): Promise<Result> {
    const seen = await writer?.flush(currentTransactions().length > 0) ?? START;
    return asOwnWork(() => work(seen));
  }

  return createStore({
    place,
    query: (plan) => read(() => queryTable(table, plan)),
    read: (use, person) => read((seen) => use(scanTable(table, person), seen)),
    head: async () =>
      await read(() => lastRecord(database, name)).catch(failingTo("read")) ?? START,
    writer,
  }, signers);
}
