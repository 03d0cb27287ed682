// Drizzle 0.45 and 1.0, with its private `session`.
// Drizzle sends all its statements through the client in its session. So the runner is that of the
// client, under a copy of the database whose session has the runner's client in its place.
import { patchMethods } from "../../../support/patch.ts";
import { type Callable, define, isPromiseLike, readSafely } from "../../../core/values.ts";
import type { IsolationLevel } from "../mode.ts";
import { patch } from "./overriding.ts";
import { pgDriver } from "./pg.ts";
import { pgliteDriver } from "./pglite.ts";
import { fencePostgresJs, postgresJsDriver } from "./postgres-js.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  type Driver,
  type RunnerOptions,
} from "./runner.ts";
import { sqliteDriver, syncOnly } from "./sqlite.ts";

/** A Drizzle database, by its shape. */
export interface DrizzleDatabase {
  readonly _: object;
  transaction(work: never): unknown;
}

interface Config {
  readonly isolationLevel?: IsolationLevel;
  readonly accessMode?: "read only" | "read write";
}

interface Session {
  readonly client: object;
  transaction(work: (transaction: Database) => unknown, config?: Config): unknown;
}

interface Database {
  readonly session: Session;
  readonly _: object;
  readonly query: Record<string, object>;
}

/** By the name that Drizzle gives to the class of the session, which outlasts a minifier. */
const DRIVERS: Record<string, (client: unknown) => Driver<unknown>> = {
  NodePgSession: pgDriver,
  PgliteSession: pgliteDriver,
  PostgresJsSession: postgresJsDriver,
  BunSQLSession: postgresJsDriver,
  SQLiteBunSession: sqliteDriver,
  BetterSQLiteSession: sqliteDriver,
};

const copyOf = <Original extends object>(original: Original, changes: object): Original =>
  Object.assign(Object.create(Object.getPrototypeOf(original)), original, changes);

function withSession(db: Database, session: Session, more: object): Database {
  const tables = Object.entries(db.query).map((
    [name, table],
  ) => [name, copyOf(table, { session })]);
  const query = Object.fromEntries(tables);
  return copyOf(db, { session, query, _: { ...db._, session }, ...more });
}

/** Only Drizzle can make its transaction object, whose `rollback` throws the error that users know. */
async function blankTransaction({ session }: Database): Promise<Database> {
  const begin = (work: Callable): unknown => work(client);
  const client: object = { query: async () => ({ rows: [] }), transaction: begin, begin };
  const silent = copyOf(session, { client, logger: { logQuery() {} } });
  return await silent.transaction(async (transaction) => transaction) as Database;
}

function driverOf(db: Database): Driver<unknown> {
  const kind = readSafely(db.session?.constructor, Symbol.for("drizzle:entityKind"));
  if ("$primary" in db) {
    throw new TypeError(
      "Cannot make a runner: a read from a replica would miss the transaction. Pass db.$primary",
    );
  }
  const driver = DRIVERS[kind as string];
  if (driver) return driver(db.session.client);
  throw new TypeError(
    "Cannot make a runner: Drizzle must be on node-postgres, postgres.js, PGlite, Bun's SQL, " +
      `bun:sqlite or better-sqlite3, got ${kind ?? "another driver"}`,
  );
}

function drizzleDriver(db: Database): Driver<unknown> {
  const driver = driverOf(db);
  let blank: Promise<Database> | undefined;

  function copyFor(route: Route<unknown>, original: Database): Database {
    const client = driver.clientOf(route) as object;
    const session = copyOf(db.session, { client, transaction });
    const $client = "unsafe" in client ? fencePostgresJs(driver.database, route) : client;

    function transaction(work: Callable, config?: Config): unknown {
      if (driver.dialect === "SQLite") {
        return Object.getPrototypeOf(session).transaction.call(session, syncOnly(work), config);
      }
      const readOnly = config?.accessMode && config.accessMode === "read only";
      return route.transact(
        async (inner) => work(copyFor(inner, await (blank ??= blankTransaction(db)))),
        { isolation: config?.isolationLevel, readOnly, settings: config },
      );
    }
    const copy = withSession(original, session, { $client, transaction });
    if (driver.dialect === "SQLite") letQueriesWait(copy, route);
    return copy;
  }

  function takeOver(route: Route<unknown>): void {
    driver.takeOver(route);
    if (Object.hasOwn(db, "transaction")) return;
    const copy = copyFor(route, db);
    patch(db, ["transaction"], () => copy);
    if ("unsafe" in db.session.client) define(db, "$client", Reflect.get(copy, "$client"));
    if (driver.dialect === "SQLite") letQueriesWait(db, route);
  }
  const clientOf = (route: Route<unknown>): Database => copyFor(route, db);
  return { ...driver, original: db, handleOf: undefined, clientOf, takeOver };
}

/**
 * A runner for Drizzle on node-postgres, postgres.js, PGlite, Bun's SQL, `bun:sqlite` or
 * better-sqlite3. Other drivers throw.
 *
 * @example
 * ```ts
 * import { drizzleRunner } from "callweave/transactions";
 * import { drizzle } from "drizzle-orm/pglite";
 *
 * const runner = drizzleRunner(drizzle());
 * const db = runner.client;
 * await runner(() => db.execute("create table users (name text)"));
 * await db.$client.close();
 * ```
 */
export function drizzleRunner<Db extends DrizzleDatabase>(
  db: Db,
  options?: RunnerOptions,
): DatabaseRunner<Db> {
  const database = databaseIn<Database>(db, "a Drizzle database", ["select", "transaction"]);
  return createRunner(drizzleDriver(database), options);
}

// On SQLite, Drizzle runs even a query that is awaited in one sync step, which could only be refused
// while another call has the connection. But its caller gets a promise, and so it can wait.

/** The methods that lead from the database, or from one of its tables, to a query. */
const STEPS = [
  ...["with", "select", "selectDistinct", "insert", "update", "delete", "$count"],
  ...["from", "values", "set", "findMany", "findFirst", "execute"],
];

function waitIn(target: object, key: string, route: Route<unknown>): void {
  patchMethods(target, [key], (run, _, args) => route.whenFree(() => run.apply(target, args)));
}

/** Makes each query that is built from `start` wait for its turn when it is awaited. */
function follow(start: unknown, route: Route<unknown>): unknown {
  const builder = start as object;
  const isQuery = isPromiseLike(builder);
  if (isQuery) waitIn(builder, "execute", route);
  const steps = isQuery ? ["prepare"] : STEPS;
  patchMethods(builder, steps, (step, _, args) => follow(step.apply(builder, args), route));
  return builder;
}

/** Changes the database in place. */
function letQueriesWait(
  db: { readonly session: object; readonly query: Record<string, object> },
  route: Route<unknown>,
): void {
  for (const start of [db, ...Object.values(db.query)]) follow(start, route);
  waitIn(db.session, "count", route);
}
