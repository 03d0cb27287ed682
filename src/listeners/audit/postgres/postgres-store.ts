import { surviveLostConnections } from "../../../support/errors/mod.ts";
import * as v from "valibot";
import { check, optionsOf } from "../../../support/options/mod.ts";
import { type Head, START } from "../chain.ts";
import { createStore, signersFor, storeOptions } from "../create-store.ts";
import { cannot } from "../failures.ts";
import { asOwnWork } from "../own-work.ts";
import type { Cut } from "../prune.ts";
import type { EncodedEntry } from "../record.ts";
import type { AuditStoreOptions, PrunableAuditStore } from "../store.ts";
import { createWriteQueue } from "../write-queue.ts";
import { appendRows, deleteOldest, deleteThrough, headToExtend, isOfOneRow } from "./change.ts";
import { type AuditDatabase, checkDatabase, type Session } from "./database.ts";
import { lastRecord, queryByScan, queryTable, scanTable } from "./read.ts";
import { openRepertoire } from "./repertoire.ts";
import { ensureTable, type Table, tableExists, tableName } from "./table.ts";

/** The options of `openAuditPostgres`. */
export interface AuditPostgresOptions extends AuditStoreOptions {
  /** `name` or `schema.name`, case-sensitive. The default is `callweave_audit`. */
  table?: string;
  /** Creates nothing, refuses to append, and needs no key to query. The table must exist. */
  readOnly?: boolean;
}

/**
 * Opens a table as an audit store that any number of processes share, creating it if need be. The
 * pool stays yours: `close` does not end it.
 *
 * A write is tried again for ten seconds, each time on another connection, after a lost or refused
 * connection, a timeout, a deadlock, or a server that is read-only or short of resources. A commit
 * whose answer was lost is not repeated. `verify` and `prune` try again too, while opening, `query`
 * and `head` reject at once.
 *
 * The callback of an audited pool can run in the store's context, and so be taken for the store's
 * own work. If you use such a pool with callbacks, give the store another.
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
  const signers = signersFor(action, options, onWarning);
  const place = `the audit table ${name}`;
  const failingTo = (verb: string) => (cause: unknown): never => {
    throw cannot(`${verb} ${place}`, cause);
  };

  const table: Table = await asOwnWork(async () => {
    if (readOnly) {
      if (!await tableExists(database, name)) throw new Error("there is no such table");
    } else {
      await ensureTable(database, name);
      await headToExtend(database, name, signers);
    }
    return { database, name, repertoire: await openRepertoire(database) };
  }).catch(failingTo("open"));

  let written = START;

  async function write(entries: EncodedEntry[], more?: (session: Session) => Promise<unknown>) {
    written = await asOwnWork(() => appendRows(table, signers, entries, more));
    return entries.length;
  }

  const queue = createWriteQueue(place, maxPendingBytes, { write, isOfOneEntry: isOfOneRow });

  async function cut({ checkpoint, last }: Cut): Promise<void> {
    // The first rows go with the checkpoint, so that a role which may not delete leaves none.
    await queue.inTurn(() => write([checkpoint], last && ((one) => deleteOldest(one, name, last))));
    if (last) await asOwnWork(() => deleteThrough(table, last));
  }

  async function read<Result>(work: (seen: Head) => Promise<Result>): Promise<Result> {
    const seen = await queue.inTurn(() => written);
    return asOwnWork(() => work(seen));
  }

  return createStore({
    place,
    query: (plan) =>
      read(() =>
        (plan.subject !== undefined || plan.context.length ? queryByScan : queryTable)(table, plan)
      ),
    read: (use) => read((seen) => use(scanTable(table), seen)),
    head: async () =>
      await read(() => lastRecord(database, name)).catch(failingTo("read")) ?? START,
    writer: readOnly ? undefined : { queue, cut },
  }, signers);
}
