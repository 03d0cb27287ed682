import { standIn } from "../client.ts";
import { textOf } from "../statements.ts";
import { callOn, eachOf, overriding } from "./overriding.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  type Driver,
  type RunnerOptions,
} from "./runner.ts";

/** PGlite, by its shape. */
export interface PgliteDatabase {
  exec(sql: string): Promise<unknown>;
  transaction(work: (transaction: object) => Promise<unknown>): Promise<unknown>;
}

/** What its `transaction` method hands to the work. */
export type PgliteTransaction<Database extends PgliteDatabase> = Parameters<
  Parameters<Database["transaction"]>[0]
>[0];

interface Connection {
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

export function pgliteDriver(given: unknown): Driver<Connection> {
  const database = databaseIn<PgliteDatabase>(given, "a PGlite", ["exec", "sql", "transaction"]);
  return {
    database,
    dialect: "PostgreSQL",
    single: "PGlite",
    waitsIn: [database, "_runExclusiveTransaction"],
    query: async (transaction, sql, values) => (await transaction.query(sql, values)).rows,
    handleOf: standIn,

    transact: (work, { isolation }) =>
      database.transaction(async (given) => {
        const transaction = given as Connection;
        if (isolation) await transaction.query(`set transaction isolation level ${isolation}`);
        await work(transaction);
      }),

    clientOf: (route) =>
      overriding(database, {
        ...eachOf(["query", "exec", "sql", "listen"], (key, args) => {
          const text = key === "listen" ? "" : textOf(args[0]);
          return route.send(text, (transaction) => callOn(transaction ?? database, key, args));
        }),
        ...eachOf(["describeQuery", "unlisten", "refreshArrayTypes"], async (key, args) => {
          route.ensureOutside(`call ${key}`, "It would wait for that to end");
          return await callOn(database, key, args);
        }),
        transaction: (work: (transaction: unknown) => unknown) =>
          route.transact((inner) => work(standIn(inner.root!, inner.connection!))),
      }),
  };
}

/**
 * A runner for PGlite. It has one connection, so calls are queued, statements from outside a
 * transaction wait for its end, and `"requiresNew"` is refused inside one. So is `db` itself, which
 * would wait for ever there: use `runner.client`.
 *
 * @example
 * ```ts
 * import { PGlite } from "@electric-sql/pglite";
 * import { pgliteRunner } from "callweave/transactions";
 *
 * const runner = pgliteRunner(new PGlite());
 * await runner(() => runner.client.exec("create table users (name text)"));
 * await runner.client.close();
 * ```
 */
export function pgliteRunner<Database extends PgliteDatabase>(
  db: Database,
  options?: RunnerOptions,
): DatabaseRunner<Database, PgliteTransaction<Database>> {
  return createRunner(pgliteDriver(db), options);
}
