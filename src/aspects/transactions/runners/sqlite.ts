// node:sqlite, bun:sqlite and better-sqlite3 13. It uses no private member.
import { type Callable, isAsyncFunction, isPromiseLike } from "../../../core/values.ts";
import { inSyncSavepoint } from "../run.ts";
import { checkSqliteRollback, openScopeIn, textOf } from "../statements.ts";
import { callOn, eachOf, overriding, patch, unpatched } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  type Driver,
  type RunnerOptions,
} from "./runner.ts";

/** A database of `node:sqlite`, `bun:sqlite` or better-sqlite3, by its shape. */
export interface SqliteDatabase {
  exec(sql: string): unknown;
  prepare(sql: string): unknown;
}

/** The methods of a prepared statement that run it. */
const RUNS = ["run", "get", "all", "values", "raw"];
const SENDS = ["exec", "run", "pragma", "applyChangeset"];
const METHODS = [...SENDS, "prepare", "query", "createTagStore", "transaction"];
const BEHAVIOURS = ["default", "deferred", "immediate", "exclusive"];

/** The library's own `transaction` would commit at the first `await` of the work. */
export function syncOnly(work: Callable): Callable {
  function refuse(): never {
    throw new TypeError(
      "Cannot run async work in SQLite's own transaction: it would commit before the work ends. " +
        "Make it a transactional method",
    );
  }
  return function (...args) {
    if (isAsyncFunction(work)) refuse();
    const result = work.apply(this, args);
    return isPromiseLike(result) ? refuse() : result;
  };
}

function clientOf(database: SqliteDatabase, route: Route<SqliteDatabase>): SqliteDatabase {
  function send(text: string, run: () => unknown): unknown {
    return route.admit(text, (connection) => {
      try {
        return run();
      } catch (error) {
        if (connection) checkSqliteRollback(route.root!, (sql) => connection.exec(sql), error);
        throw error;
      }
    }, "sync");
  }

  /** A prepared statement, or a store of them that takes its text with each call. */
  function watch(statement: object, sql?: string): object {
    function run(key: PropertyKey, args: unknown[]): unknown {
      const result = send(sql ?? textOf(args[0]), () => callOn(statement, key, args));
      return result === statement ? view : result;
    }
    function iterate(key: PropertyKey, args: unknown[]): object {
      const rows = run(key, args) as Iterator<unknown>;
      return overriding(rows, { next: () => send("", () => rows.next()) });
    }
    const view: object = overriding(statement, {
      ...eachOf(RUNS, run),
      ...eachOf(["iterate"], iterate),
      [Symbol.iterator]: () => iterate(Symbol.iterator, []),
    });
    return view;
  }

  function transaction(work: Callable): Callable {
    function inSavepoint(this: unknown, ...args: unknown[]): unknown {
      const run = (): unknown => syncOnly(work).apply(this, args);
      return route.root ? inSyncSavepoint(openScopeIn(route.root), run) : run();
    }
    const native = callOn(database, "transaction", [inSavepoint]) as Record<string, Callable>;
    const watched = (run: unknown): Callable =>
      function (...args) {
        return send("", () => (run as Callable).apply(this, args));
      };
    const variants = BEHAVIOURS.filter((key) => native[key]).map((
      key,
    ) => [key, watched(native[key])]);
    return Object.assign(watched(native), Object.fromEntries(variants));
  }

  return overriding(database, {
    ...eachOf(
      SENDS,
      (key, args) => send(textOf(args[0]), () => callOn(database, key, args)),
    ),
    ...eachOf(
      ["prepare", "query"],
      (key, args) => watch(callOn(database, key, args) as object, textOf(args[0])),
    ),
    ...eachOf(["createTagStore"], (key, args) => watch(callOn(database, key, args) as object)),
    transaction,
  });
}

/** D1 and libsql/promise have the same methods, but we would never hear that their COMMIT failed. */
function refuseAsync(database: SqliteDatabase, what: string): void {
  const answer = database.exec("select 1");
  if (!isPromiseLike(answer)) return;
  answer.then(undefined, () => {});
  throw new TypeError(
    `Cannot make a runner: expected ${what}, got one whose statements return promises. ` +
      `Use a sync driver, or write a TransactionRunner`,
  );
}

export function sqliteDriver(given: unknown): Driver<SqliteDatabase> {
  const what = "a database of node:sqlite, bun:sqlite or better-sqlite3";
  const original = databaseIn<SqliteDatabase>(given, what, ["exec", "prepare"]);
  const database = unpatched(original, METHODS);
  // One that is opened later cannot be asked.
  if (Reflect.get(original, "isOpen") !== false) refuseAsync(database, what);
  return {
    database: original,
    dialect: "SQLite",
    single: "SQLite",
    clientOf: (route) => clientOf(database, route),
    takeOver(route): void {
      const client = clientOf(database, route);
      patch(original, METHODS, () => client);
    },
    query: async (_, sql) =>
      sql.startsWith("select")
        ? callOn(database.prepare(sql), "all", []) as unknown[]
        : (database.exec(sql), []),

    async transact(work, { readOnly }): Promise<void> {
      // A lock that is taken at the first write fails at once if another process has written since.
      database.exec(readOnly ? "begin" : "begin immediate");
      try {
        await work(database);
        database.exec("commit");
      } catch (error) {
        try {
          database.exec("rollback");
        } catch {
          // It has been rolled back already.
        }
        throw error;
      }
    },
  };
}

/**
 * A runner for `node:sqlite`, `bun:sqlite` and better-sqlite3. Calls queue for the one connection,
 * and `"requiresNew"` throws inside a transaction. A sync statement throws while another call's
 * transaction is open.
 *
 * @example
 * ```ts
 * // @ts-ignore: its types come with @types/node 22
 * import { DatabaseSync } from "node:sqlite";
 * import { sqliteRunner } from "callweave/transactions";
 *
 * const runner = sqliteRunner(new DatabaseSync(":memory:"));
 * runner.client.exec("create table users (name text)");
 * const insert = runner.client.prepare("insert into users values (?)");
 * await runner(async () => insert.run("Ada"));
 * ```
 */
export function sqliteRunner<Database extends SqliteDatabase>(
  db: Database,
  options?: RunnerOptions,
): DatabaseRunner<Database> {
  return createRunner(sqliteDriver(db), options);
}
