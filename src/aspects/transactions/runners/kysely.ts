// Kysely 0.28 and 0.29, with its private driver and the pool in its dialect.
// A builder asks the driver for a connection at the moment that it is sent. In a transaction, we
// answer with one that leads there.
import { sharedState } from "../../../core/internal.ts";
import { Mutex } from "../../../support/mutex.ts";
import type { Callable } from "../../../core/values.ts";
import { surviveLostConnections } from "../../../support/errors/mod.ts";
import type { Dialect, IsolationLevel, TransactionMode } from "../mode.ts";
import { inScopes } from "../scope.ts";
import { callOn, eachOf, overriding, patch, unpatched } from "./overriding.ts";
import { limitsOf } from "./pg.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  dialectIn,
  type Driver,
  registerClient,
  type RunnerOptions,
} from "./runner.ts";

/** A Kysely instance, by its shape. */
export interface KyselyDatabase {
  withoutPlugins(): unknown;
  transaction(): unknown;
}

interface Query {
  readonly sql: string;
}

interface Connection {
  executeQuery(query: object, options?: object): Promise<{ rows: unknown[] }>;
  streamQuery(query: Query, ...rest: unknown[]): unknown;
}

interface KyselyDriver {
  acquireConnection(options?: object): Promise<Connection>;
  releaseConnection(connection: Connection): Promise<void>;
  beginTransaction(connection: Connection, settings: Settings): Promise<void>;
  commitTransaction(connection: Connection): Promise<void>;
  rollbackTransaction(connection: Connection): Promise<void>;
}

interface Settings {
  readonly isolationLevel?: IsolationLevel;
}

type Provide = (use: (connection: Connection) => unknown, options?: object) => Promise<unknown>;

interface Executor {
  readonly adapter: { readonly supportsMultipleConnections?: boolean };
  withConnectionProvider(provider: { provideConnection: Provide }): Executor;
}

/** What a Kysely is made of. Its constructor takes them in the place of a config. */
interface Parts {
  readonly driver: KyselyDriver;
  readonly executor: Executor;
  readonly dialect: { createDriver(): unknown };
}

interface Kysely {
  withoutPlugins(): Kysely;
  withTables(): Kysely;
  selectNoFrom(select: Callable): { compile(): Query };
}

const DRIVER_METHODS = [
  ...["acquireConnection", "releaseConnection"],
  ...["beginTransaction", "commitTransaction", "rollbackTransaction"],
];
const VARIANTS = [
  ...["withPlugin", "withoutPlugins", "withSchema", "withTables"],
  ...["$extendTables", "$omitTables", "$pickTables"],
];

/** Kysely names no dialect, but each has its own way to write a value and a name. */
const DIALECTS: Record<string, Dialect> = {
  'select $1 as "a"': "PostgreSQL",
  "select ? as `a`": "MySQL",
  'select ? as "a"': "SQLite",
};

/** For each connection that we have handed out, its route if it has joined, and its release. */
const lent = /* @__PURE__ */ sharedState(
  "transactions.kyselyConnections",
  /* @__PURE__ */ new WeakMap<Connection, { joined?: Route<Connection>; release?: Callable }>(),
);

/**
 * The object with the member `key` that Kysely freezes during `make`. It keeps its driver and pool
 * in `#private` fields, and nothing else gives them away.
 */
function frozenBy<Found>(make: () => unknown, key: string): Found | undefined {
  const { freeze } = Object;
  let found: Found | undefined;
  Object.freeze = (value: object) => {
    if (key in Object(value)) found = value as Found;
    return freeze(value);
  };
  try {
    make();
  } finally {
    Object.freeze = freeze;
  }
  return found;
}

function partsOf(db: Kysely): Parts {
  const parts = frozenBy<Parts>(() => db.withTables(), "driver");
  if (parts) return parts;
  throw new TypeError("Cannot make a runner: found no driver in this Kysely. Use 0.28 or 0.29");
}

function dialectOf(db: Kysely): Dialect {
  const select: Callable = (builder) => callOn(callOn(builder, "val", [1]), "as", ["a"]);
  const { sql } = db.withoutPlugins().selectNoFrom(select).compile();
  return dialectIn("Kysely", DIALECTS, sql in DIALECTS ? sql : "another dialect");
}

/** Kysely's connections take one query at a time, since `cancelQuery` stops whichever is running. */
function oneAtATime(connection: Connection): Connection {
  const mutex = new Mutex();
  return overriding(connection, {
    executeQuery(query: object, options?: { onStart?(): void }): Promise<unknown> {
      return mutex.run(() => (options?.onStart?.(), connection.executeQuery(query)));
    },
  });
}

/** A connection that leads into the transaction of `route`. */
function joining(route: Route<Connection>): Connection {
  const real = route.connection!;
  let [isRunning, isCancelled] = [false, false];
  function onStart(): void {
    if (isCancelled) throw new Error("Cannot send a statement: it was cancelled while it waited");
    isRunning = true;
  }
  const connection = overriding(real, {
    executeQuery: (query: Query) =>
      route.send(query.sql, () => real.executeQuery(query, { onStart }))
        .finally(() => isRunning = isCancelled = false),
    streamQuery: (query: Query, ...rest: unknown[]) =>
      route.admit(query.sql, () => real.streamQuery(query, ...rest), "cursor"),
    // These need a second connection, and must not hit another query of the transaction.
    ...eachOf(["cancelQuery", "killSession"], async (key, [provide]) => {
      isCancelled = true;
      const outside: Callable = (use) => inScopes([], () => (provide as Callable)(use));
      if (isRunning) await callOn(real, key, [outside]);
    }),
  });
  lent.set(connection, { joined: route });
  return connection;
}

function routedDriver(bare: KyselyDriver, route: Route<Connection>): KyselyDriver {
  const joinedBy = (connection: Connection) => lent.get(connection)?.joined;
  return {
    async acquireConnection(options): Promise<Connection> {
      if (route.root) return joining(route.pin());
      const leave = await route.reserve();
      const real = await bare.acquireConnection(options).catch((error) => {
        leave();
        throw error;
      });
      // `db.connection()` may keep it for long.
      const connection = overriding(
        real,
        eachOf(["executeQuery", "streamQuery"], (key, args) => {
          route.refuseOwnConnection();
          return callOn(real, key, args);
        }),
      );
      lent.set(connection, { release: () => bare.releaseConnection(real).finally(leave) });
      return connection;
    },
    async releaseConnection(connection): Promise<void> {
      const loan = lent.get(connection);
      await (loan ? loan.release?.() : bare.releaseConnection(connection));
    },
    // A transaction that Kysely begins by itself on a joined connection joins too.
    async beginTransaction(connection, settings): Promise<void> {
      const joined = joinedBy(connection);
      if (joined) joined.ensureJoinable({ isolation: settings.isolationLevel });
      else await bare.beginTransaction(connection, settings);
    },
    async commitTransaction(connection): Promise<void> {
      if (!joinedBy(connection)) await bare.commitTransaction(connection);
    },
    async rollbackTransaction(connection): Promise<void> {
      const joined = joinedBy(connection);
      if (joined) joined.rollBackJoined();
      else await bare.rollbackTransaction(connection);
    },
  };
}

function clientOf(db: Kysely, parts: Parts, route: Route<Connection>): Kysely {
  const driver = routedDriver(unpatched(parts.driver, DRIVER_METHODS), route);
  const executor = parts.executor.withConnectionProvider({
    async provideConnection(use, options): Promise<unknown> {
      const connection = await driver.acquireConnection(options);
      try {
        return await use(connection);
      } finally {
        await driver.releaseConnection(connection);
      }
    },
  });
  const client: Kysely = Reflect.construct(db.withTables().constructor, [{ ...parts, executor }]);
  const transaction = (mode: TransactionMode): object => ({
    setIsolationLevel: (isolation: IsolationLevel) => transaction({ ...mode, isolation }),
    setAccessMode: (access: string) => transaction({ ...mode, readOnly: access === "read only" }),
    execute: (work: Callable) => route.transact((inner) => work(clientOf(db, parts, inner)), mode),
  });
  return overriding(client, {
    ...eachOf(VARIANTS, (key, args) => {
      const variant = callOn(db, key, args) as Kysely;
      const executor = callOn(variant, "getExecutor", []) as Executor;
      return registerClient(variant, clientOf(variant, { ...parts, executor }, route));
    }),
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

function kyselyDriver(db: Kysely): Driver<Connection> {
  const dialect = dialectOf(db);
  const parts = partsOf(db);
  const { pool } = frozenBy<{ pool: unknown }>(() => parts.dialect.createDriver(), "pool") ?? {};
  if (typeof pool === "function" && dialect === "PostgreSQL") {
    throw new TypeError(
      "Cannot make a runner: Kysely's pool is a function, so a lost connection would end the " +
        "process. Give the dialect the pool itself, which connects only when it is used",
    );
  }
  const bare = unpatched(parts.driver, DRIVER_METHODS);
  const isSingle = dialect === "SQLite" ||
    parts.executor.adapter.supportsMultipleConnections === false;
  return {
    // All variants, as from `withSchema`, have the same.
    database: parts.driver,
    original: db,
    dialect,
    single: isSingle ? dialect : undefined,
    limits: () => limitsOf(pool),
    clientOf: (route) => clientOf(db, parts, route),

    takeOver(route): void {
      const [driver, client] = [routedDriver(bare, route), clientOf(db, parts, route)];
      surviveLostConnections(pool);
      patch(parts.driver, DRIVER_METHODS, () => driver);
      patch(db, ["transaction"], () => client);
    },

    async query(connection, sql, parameters = []): Promise<unknown[]> {
      const query = { kind: "RawNode", sqlFragments: [sql], parameters: [] };
      const queryId = { queryId: "callweave" };
      return (await connection.executeQuery({ sql, parameters, query, queryId })).rows;
    },

    async transact(work, { isolation }): Promise<void> {
      const connection = await bare.acquireConnection();
      try {
        await bare.beginTransaction(connection, { isolationLevel: isolation });
        await work(oneAtATime(connection));
        await bare.commitTransaction(connection);
      } catch (error) {
        // If this fails, Kysely discards the connection.
        await bare.rollbackTransaction(connection).catch(() => {});
        throw error;
      } finally {
        await bare.releaseConnection(connection);
      }
    },
  };
}

/**
 * A runner for Kysely. A query joins the transaction in which it is executed.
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
