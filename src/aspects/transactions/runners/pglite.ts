// PGlite 0.6. It uses no private member.
import { admitTo, noteRollback, sendOrReject, textOf } from "../statements.ts";
import { callOn, eachOf, overriding, patch, unpatched } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  type Driver,
  type RunnerOptions,
} from "./runner.ts";
import { standIn } from "./stand-in.ts";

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

const STATEMENTS = ["query", "exec", "sql"];
/** These wait for the open transaction to end, and so would wait for ever inside it. */
const EXCLUSIVE = ["describeQuery", "unlisten", "refreshArrayTypes"];
const METHODS = [...STATEMENTS, ...EXCLUSIVE, "transaction"];

function handleOf(route: Route<Connection>): unknown {
  const root = route.root!;
  return standIn(route.connection!, (key, method, args) => {
    if (STATEMENTS.includes(key as string)) {
      return sendOrReject(admitTo(root), textOf(args[0]), () => method(...args));
    }
    if (key === "rollback") {
      root.ensureOpen("roll back");
      noteRollback(root);
    }
    return method(...args);
  });
}

export function pgliteDriver(given: unknown): Driver<Connection> {
  const database = databaseIn<PgliteDatabase>(given, "a PGlite", ["exec", "sql", "transaction"]);
  const bare = unpatched(database, METHODS);

  const clientOf = (route: Route<Connection>): object =>
    overriding(database, {
      ...eachOf([...STATEMENTS, "listen"], (key, args) => {
        const text = key === "listen" ? "" : textOf(args[0]);
        return route.send(text, (transaction) => callOn(transaction ?? bare, key, args));
      }),
      ...eachOf(EXCLUSIVE, async (key, args) => {
        route.ensureOutside(`call ${key}`, "It would wait for that to end");
        return await callOn(bare, key, args);
      }),
      transaction: (work: (transaction: unknown) => unknown) =>
        route.transact((inner) => work(handleOf(inner))),
    });

  return {
    database,
    dialect: "PostgreSQL",
    single: "PGlite",
    query: async (transaction, sql, values) => (await transaction.query(sql, values)).rows,
    clientOf,
    handleOf,

    takeOver(route): void {
      const client = clientOf(route);
      // Outside a transaction PGlite does its own queuing. It calls these methods itself, as when it
      // starts, and in our queue it would then wait for its own caller.
      patch(database, METHODS, () => route.root ? client : bare);
    },

    transact: (work, { isolation }) =>
      bare.transaction(async (given) => {
        const transaction = given as Connection;
        if (isolation) await transaction.query(`set transaction isolation level ${isolation}`);
        await work(transaction);
      }),
  };
}

/**
 * A runner for PGlite. Calls queue for its one connection, and `"requiresNew"` throws inside a
 * transaction.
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
