// A builder asks its executor for a connection at the moment that it is sent. So `runner.client` is
// the same Kysely over an executor whose connection is the transaction's.
import type { Callable } from "../../../core/values.ts";
import { kyselyQuery } from "../hand-made.ts";
import type { Dialect, IsolationLevel, TransactionMode } from "../mode.ts";
import { callOn, eachOf, overriding } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  type Driver,
  type RunnerOptions,
  standingFor,
} from "./runner.ts";

/** A Kysely instance, by its shape. */
export interface KyselyDatabase {
  withoutPlugins(): unknown;
  transaction(): unknown;
}

interface Query {
  readonly sql: string;
}

interface Executor {
  readonly adapter: { readonly supportsMultipleConnections?: boolean };
  executeQuery(query: object): Promise<{ rows: unknown[] }>;
  stream(query: Query, chunkSize: number): unknown;
  provideConnection(use: (connection: object) => unknown): Promise<unknown>;
  withConnectionProvider(provider: Pick<Executor, "provideConnection">): Executor;
  withoutPlugins(): Executor;
}

interface TransactionBuilder {
  setIsolationLevel(level: IsolationLevel): TransactionBuilder;
  execute(work: (transaction: Kysely) => unknown): Promise<unknown>;
}

interface Kysely {
  getExecutor(): Executor;
  withoutPlugins(): Kysely;
  transaction(): TransactionBuilder;
  selectNoFrom(select: Callable): { compile(): Query };
}

/** Kysely names no dialect, but each has its own way to write a value and a name. */
function dialectOf(db: Kysely): Dialect {
  const select: Callable = (builder) => callOn(callOn(builder, "val", [1]), "as", ["a"]);
  const { sql } = db.withoutPlugins().selectNoFrom(select).compile();
  if (sql.endsWith('$1 as "a"')) return "PostgreSQL";
  return sql.endsWith('? as "a"') ? "SQLite" : "this database";
}

/** Its parts are private. But `withoutPlugins` makes a copy with the executor that it is given. */
function withExecutor(db: Kysely, executor: Executor): Kysely {
  const own = db.getExecutor();
  own.withoutPlugins = () => executor;
  try {
    return db.withoutPlugins();
  } finally {
    Reflect.deleteProperty(own, "withoutPlugins");
  }
}

function provideConnection(
  db: Kysely,
  route: Route<Executor>,
  use: (connection: object) => unknown,
) {
  if (route.root) {
    const inner = route.pin();
    return use({
      executeQuery: (query: Query) => inner.send(query.sql, (own) => own!.executeQuery(query)),
      streamQuery: (query: Query, chunkSize: number) =>
        inner.admit(query.sql, (own) => own!.stream(query, chunkSize), "cursor"),
    });
  }
  // `db.connection()` may keep it for long.
  const fenced = (connection: object): object =>
    overriding(
      connection,
      eachOf(["executeQuery", "streamQuery"], (key, args) => {
        route.refuseOwnConnection();
        return callOn(connection, key, args);
      }),
    );
  return route.send("", () => db.getExecutor().provideConnection((own) => use(fenced(own))));
}

function clientOf(db: Kysely, route: Route<Executor>): Kysely {
  const transaction = (mode: TransactionMode): object => ({
    setIsolationLevel: (isolation: IsolationLevel) => transaction({ ...mode, isolation }),
    setAccessMode: (access: string) => transaction({ ...mode, readOnly: access === "read only" }),
    execute: (work: Callable) => route.transact((inner) => work(clientOf(db, inner)), mode),
  });
  const executor = db.getExecutor().withConnectionProvider({
    provideConnection: async (use) => await provideConnection(db, route, use),
  });
  const client = withExecutor(db, executor);
  return overriding(client, {
    ...eachOf(
      ["withPlugin", "withoutPlugins", "withSchema", "withTables"],
      (key, args) => {
        const variant = callOn(db, key, args) as Kysely;
        return standingFor(variant, clientOf(variant, route));
      },
    ),
    transaction: () => transaction({}),
    startTransaction(): unknown {
      route.ensureOutside("begin a transaction by hand", "Use transaction().execute()");
      return callOn(client, "startTransaction", []);
    },
    get isTransaction(): boolean {
      return route.root !== undefined;
    },
  });
}

function kyselyDriver(db: Kysely): Driver<Executor> {
  const dialect = dialectOf(db);
  const { adapter } = db.getExecutor();
  const isSingle = dialect === "SQLite" || adapter.supportsMultipleConnections === false;
  return {
    // It is the one thing that `withSchema` and `withPlugin` hand on for all to see.
    database: adapter,
    original: db,
    dialect,
    single: isSingle ? dialect : undefined,
    waitsIn: [db.getExecutor(), "provideConnection"],
    clientOf: (route) => clientOf(db, route),
    query: async (executor, sql, values) =>
      (await executor.executeQuery(kyselyQuery(sql, values))).rows,

    transact(work, { isolation }): Promise<unknown> {
      const builder = isolation ? db.transaction().setIsolationLevel(isolation) : db.transaction();
      // The client's executor has applied the plugins already.
      return builder.execute((transaction) => work(transaction.getExecutor().withoutPlugins()));
    },
  };
}

/**
 * A runner for Kysely. A builder of `runner.client` joins the transaction in which it is executed.
 *
 * @example
 * ```ts
 * import { kyselyRunner } from "callweave/transactions";
 * import { Kysely, PostgresDialect } from "kysely";
 * import pg from "pg";
 *
 * const dialect = new PostgresDialect({ pool: new pg.Pool() });
 * const runner = kyselyRunner(new Kysely<{ users: { name: string } }>({ dialect }));
 * export const addUser = (name: string) =>
 *   runner.client.insertInto("users").values({ name }).execute();
 * ```
 */
export function kyselyRunner<Database extends KyselyDatabase>(
  db: Database,
  options?: RunnerOptions,
): DatabaseRunner<Database> {
  const methods = ["getExecutor", "selectNoFrom"];
  return createRunner(kyselyDriver(databaseIn(db, "a Kysely instance", methods)), options);
}
