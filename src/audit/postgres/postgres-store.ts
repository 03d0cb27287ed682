import { optionChecker } from "../../options/mod.ts";
import { messageOf } from "../causes.ts";
import { START } from "../chain.ts";
import { asOwnWork } from "../own-work.ts";
import { planQuery } from "../query-plan.ts";
import { readSettings } from "../settings.ts";
import type { AuditStore, AuditStoreOptions } from "../store.ts";
import { verifyLines } from "../verify.ts";
import { createWriteQueue } from "../write-queue.ts";
import { type AuditDatabase, checkDatabase } from "./database.ts";
import { queryTable } from "./query.ts";
import { scanTable } from "./scan.ts";
import { ensureTable, quoteTable, tableExists } from "./table.ts";
import { headToExtend, lastRecord, writeBatch } from "./write.ts";

/** The options of `openAuditPostgres`. */
export interface AuditPostgresOptions extends AuditStoreOptions {
  /** `name` or `schema.name`. The default is `callweave_audit`. */
  table?: string;
  /** Creates nothing, refuses to append, and needs no key to query. The table must exist. */
  readOnly?: boolean;
}

/**
 * Opens a table as an audit store that any number of processes share, creating it if need be. The
 * pool stays yours: `close` does not end it.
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
): Promise<AuditStore> {
  const action = "open the audit table";
  checkDatabase(action, database);
  const { signers, maxPendingBytes } = readSettings(action, options, ["table", "readOnly"]);
  const { table: name = "callweave_audit", readOnly } = options;
  optionChecker(action).optional("readOnly", readOnly, "boolean");
  const table = quoteTable(action, name);
  const place = `the audit table ${table}`;
  const failingTo = (verb: string) => (cause: unknown): never => {
    throw new Error(`Cannot ${verb} ${place}: ${messageOf(cause)}`, { cause });
  };

  await asOwnWork(async () => {
    if (readOnly) {
      if (!await tableExists(database, table)) throw new Error("there is no such table");
    } else {
      await ensureTable(database, table);
      await headToExtend(database, table, signers);
    }
  }).catch(failingTo("open"));

  let written = START;
  const queue = createWriteQueue(place, maxPendingBytes, async (entries) => {
    written = await asOwnWork(() => writeBatch(database, table, signers, entries))
      .catch(failingTo("append to"));
  });

  return {
    append: readOnly
      ? () => Promise.reject(new Error(`Cannot append to ${place}: it was opened with readOnly`))
      : queue.append,
    async query(query) {
      const plan = planQuery(query);
      await queue.settled();
      return asOwnWork(() => queryTable(database, table, plan));
    },
    async verify(options) {
      await queue.settled();
      return asOwnWork(() => verifyLines(scanTable(database, table), signers, written, options));
    },
    async head() {
      await queue.settled();
      const last = await asOwnWork(() => lastRecord(database, table)).catch(failingTo("read"));
      return (last ?? START).hash;
    },
    close: queue.close,
  };
}
