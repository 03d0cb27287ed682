// TypeORM 1, with the query runner's `broadcaster` and the pools of its drivers.
// Every repository, manager and query builder gets its query runner from the DataSource at the
// moment that it sends a statement. Nest injects them before we see any, so we step in there.
import { type Callable, define } from "../../../core/values.ts";
import { sharedState } from "../../../core/internal.ts";
import { describeError, surviveLostConnections } from "../../../support/errors/mod.ts";
import { patchMethods } from "../../../support/patch.ts";
import type { Dialect, IsolationLevel } from "../mode.ts";
import { originIn } from "../statements.ts";
import { limitsOf } from "./pg.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  dialectIn,
  type Driver,
  type RunnerOptions,
} from "./runner.ts";

/** A TypeORM `DataSource`, by its shape. */
export interface TypeormDataSource {
  readonly manager: object;
  createQueryRunner(): object;
}

interface QueryRunner {
  manager: object;
  broadcaster: object;
  data: object;
  readonly isTransactionActive: boolean;
  /** Resolves to a client of pg, which can only `end`, or to a connection of mysql2. */
  connect(): Promise<{ destroy?(): void; end(): Promise<void> }>;
  query(sql: string, ...rest: unknown[]): Promise<unknown>;
  stream(sql: string, ...rest: unknown[]): Promise<unknown>;
  startTransaction(level?: string): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  release(): Promise<void>;
}

interface DataSource {
  readonly options: { readonly type: string };
  readonly driver: { readonly master?: object; readonly pool?: object };
  readonly manager: object;
  createQueryRunner(mode?: string): QueryRunner;
  createEntityManager(queryRunner: QueryRunner): object;
}

/** A transaction's query runners: TypeORM's, and the one that users and subscribers get. */
interface Connection {
  readonly real: QueryRunner;
  shared: QueryRunner;
  /** The way into the transaction, from when its work starts until the connection is released. */
  route?: TypeormRoute;
  isReleased: boolean;
}

type TypeormRoute = Route<Connection>;

/** Each DataSource's own `createQueryRunner`, from before its first runner was made. */
const originals = /* @__PURE__ */ sharedState(
  "transactions.dataSources",
  /* @__PURE__ */ new WeakMap<DataSource, DataSource["createQueryRunner"]>(),
);

const DIALECTS: Record<string, Dialect> = {
  "postgres": "PostgreSQL",
  "mysql": "MySQL",
  "mariadb": "MySQL",
  "better-sqlite3": "SQLite",
  "sqlite": "SQLite",
  "sqljs": "SQLite",
};

/** A query runner that shares the state of `real`, with a manager and events of its own. */
function derive(dataSource: DataSource, real: QueryRunner, members: object): QueryRunner {
  const derived = Object.create(real, Object.getOwnPropertyDescriptors(members));
  derived.broadcaster = Reflect.construct(real.broadcaster.constructor, [derived]);
  derived.manager = dataSource.createEntityManager(derived);
  return derived;
}

/** Has the events of `real` name `derived` as their query runner, until it is restored. */
function lendEvents(real: QueryRunner, derived: QueryRunner): () => void {
  const { broadcaster } = real;
  real.broadcaster = derived.broadcaster;
  return () => real.broadcaster = broadcaster;
}

/** Makes the `transaction` of `manager` a nested call, wherever `routeOf` gives a route. */
function routeTransactions(manager: object, routeOf: () => TypeormRoute | undefined): void {
  define(manager, "transaction", (first: string | Callable, second: Callable) => {
    const [level, work] = typeof first === "string" ? [first, second] : [undefined, first];
    const isolation = level?.toLowerCase() as IsolationLevel | undefined;
    return routeOf()?.transact((inner) => work(inner.connection!.shared.manager), { isolation }) ??
      Object.getPrototypeOf(manager).transaction.call(manager, first, second);
  });
}

/**
 * Makes the one query runner that all of a transaction's code and events get. Its own start and
 * commit join, as a transactional call does, and after its rollback the whole can only roll back.
 */
function share(dataSource: DataSource, real: QueryRunner): Connection {
  const connection: Connection = { real, shared: real, isReleased: false };
  /** Subscribers to the start, the commit and the rollback run outside the work, and go direct. */
  function route(): TypeormRoute | undefined {
    const root = connection.route?.root;
    const isDirect = !root || !(root.isWorkRunning || originIn(root) || connection.isReleased);
    return isDirect ? undefined : connection.route;
  }
  const send = (key: "query" | "stream") => async (sql: string, ...rest: unknown[]) => {
    const go = (): Promise<unknown> => real[key](sql, ...rest);
    return await (route()?.admit(sql, go, key === "stream" ? "cursor" : undefined) ?? go());
  };
  connection.shared = derive(dataSource, real, {
    data: {},
    query: send("query"),
    stream: send("stream"),
    async startTransaction(level?: string): Promise<void> {
      const isolation = level?.toLowerCase() as IsolationLevel | undefined;
      if (route()) route()!.ensureJoinable({ isolation });
      else await real.startTransaction(level);
    },
    commitTransaction: async () => route() ? undefined : await real.commitTransaction(),
    rollbackTransaction: async () =>
      route() ? route()!.rollBackJoined() : real.rollbackTransaction(),
    async release() {},
    // A lazy relation then asks the DataSource for another.
    get isReleased(): boolean {
      return connection.isReleased;
    },
  });
  routeTransactions(connection.shared.manager, route);
  return connection;
}

/** A query runner from outside has a connection of its own, and so cannot join later. */
function fence(queryRunner: QueryRunner, route: TypeormRoute): QueryRunner {
  patchMethods(queryRunner, ["query", "stream"], async (send, _self, args) => {
    route.refuseOwnConnection();
    return await send.apply(queryRunner, args);
  });
  return queryRunner;
}

/**
 * On SQLite, TypeORM has one query runner for all. From outside, a statement waits for its turn, and
 * a transaction of TypeORM's own, as `save` and migrations make, keeps the turn until it ends.
 */
function queuedOnSqlite(
  dataSource: DataSource,
  route: TypeormRoute,
): (real: QueryRunner) => QueryRunner {
  let leave: (() => void) | undefined;
  return (real) => {
    async function step(work: () => Promise<void>): Promise<void> {
      try {
        await work();
      } finally {
        if (!real.isTransactionActive) leave = void leave?.();
      }
    }
    const queryRunner: QueryRunner = derive(dataSource, real, {
      get isTransactionActive(): boolean {
        return leave !== undefined;
      },
      async query(sql: string, ...rest: unknown[]): Promise<unknown> {
        const send = (): Promise<unknown> => real.query(sql, ...rest);
        return await (leave && !route.root ? send() : route.send(sql, send));
      },
      async startTransaction(level?: string): Promise<void> {
        route.refuseOwnConnection();
        if (!leave) {
          const release = await route.reserve();
          const restore = lendEvents(real, queryRunner);
          leave = () => (restore(), release());
        }
        await step(() => real.startTransaction(level));
      },
      commitTransaction: () => step(() => real.commitTransaction()),
      rollbackTransaction: () => step(() => real.rollbackTransaction()),
    });
    return queryRunner;
  };
}

function typeormDriver(dataSource: DataSource): Driver<Connection> {
  const dialect = dialectIn("TypeORM", DIALECTS, dataSource.options.type);
  const create = originals.get(dataSource) ?? dataSource.createQueryRunner.bind(dataSource);
  // It is there only once the DataSource is initialized.
  const poolOf = (): object | undefined => dataSource.driver.master ?? dataSource.driver.pool;

  function takeOver(route: TypeormRoute): void {
    originals.set(dataSource, create);
    const outside = dialect === "SQLite"
      ? queuedOnSqlite(dataSource, route)
      : (real: QueryRunner) => fence(real, route);
    define(dataSource, "createQueryRunner", (mode?: string) => {
      surviveLostConnections(poolOf());
      return route.connection?.shared ?? outside(create(mode));
    });
    routeTransactions(dataSource.manager, () => route);
  }

  /** TypeORM would put the open transaction back in the pool. */
  async function destroy(queryRunner: QueryRunner): Promise<void> {
    const connection = await queryRunner.connect();
    if (connection.destroy) connection.destroy();
    else connection.end().catch(() => {});
  }

  return {
    database: dataSource,
    dialect,
    single: dialect === "SQLite" ? "SQLite" : undefined,
    limits: () => limitsOf(poolOf()),
    query: ({ real }, sql, values) => real.query(sql, values) as Promise<unknown[]>,
    // `runner.client` is the DataSource itself, so that takes the mode of its first runner.
    clientOf: (route) => (originals.has(dataSource) || takeOver(route), dataSource),
    takeOver() {},

    handleOf(route): object {
      const connection = route.connection!;
      connection.route = route;
      return connection.shared.manager;
    },

    async transact(work, { isolation }): Promise<void> {
      surviveLostConnections(poolOf());
      const real = create();
      const connection = share(dataSource, real);
      const restoreEvents = lendEvents(real, connection.shared);
      try {
        await real.startTransaction(isolation?.toUpperCase());
        await work(connection);
        const wasActive = real.isTransactionActive;
        await real.commitTransaction().catch((error) => {
          if (!wasActive || real.isTransactionActive) throw error;
          // It has committed, so the call cannot be the one to fail.
          console.error("A TypeORM subscriber failed after the commit:", describeError(error));
        });
      } catch (error) {
        await real.rollbackTransaction().catch(() => {});
        if (real.isTransactionActive && dialect !== "SQLite") await destroy(real).catch(() => {});
        throw error;
      } finally {
        connection.isReleased = true;
        restoreEvents();
        await real.release();
      }
    },
  };
}

/**
 * A runner for TypeORM. It patches the DataSource, so all its repositories, managers and query
 * builders join transactions.
 *
 * @remarks That includes those that Nest has injected. `runner.client` is the DataSource, and
 * `dataSource.transaction` uses the options of the first runner that was made for it.
 *
 * @example
 * ```ts
 * import { transactional, typeormRunner } from "callweave/transactions";
 * import { DataSource } from "typeorm";
 *
 * const dataSource = new DataSource({ type: "postgres" });
 * const inTransaction = transactional(typeormRunner(dataSource));
 * ```
 */
export function typeormRunner<Database extends TypeormDataSource>(
  dataSource: Database,
  options?: RunnerOptions,
): DatabaseRunner<Database, Database["manager"]> {
  const methods = ["createQueryRunner", "createEntityManager"];
  const database = databaseIn<DataSource>(dataSource, "a TypeORM DataSource", methods);
  return createRunner(typeormDriver(database), options);
}
