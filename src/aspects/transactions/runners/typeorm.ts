// Every repository, manager and query builder gets its query runner from the DataSource at the
// moment that it sends a statement. Nest injects them before we see any, so we step in there.
import { type Callable, define } from "../../../core/values.ts";
import { sharedState } from "../../../core/internal.ts";
import type { Dialect, IsolationLevel } from "../mode.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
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
  readonly broadcaster: object;
  readonly isTransactionActive: boolean;
  query(sql: string, ...rest: unknown[]): Promise<unknown>;
  stream(sql: string, ...rest: unknown[]): Promise<unknown>;
  startTransaction(level?: string): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  release(): Promise<void>;
}

interface DataSource {
  readonly options: { readonly type: string };
  readonly manager: object;
  createQueryRunner(mode?: string): QueryRunner;
  createEntityManager(queryRunner: QueryRunner): object;
}

type Way = Route<QueryRunner>;

/** Each DataSource's own `createQueryRunner`, from before its first runner was made. */
const originals = /* @__PURE__ */ sharedState(
  "transactions.dataSources",
  /* @__PURE__ */ new WeakMap<DataSource, DataSource["createQueryRunner"]>(),
);

function dialectOf(type: string): Dialect {
  if (type === "mongodb") {
    throw new TypeError("Cannot make a runner: TypeORM must be on SQL, got mongodb");
  }
  if (type === "postgres") return "PostgreSQL";
  return /sqlite|sqljs/.test(type) ? "SQLite" : "this database";
}

/** A query runner that shares the state of `real`, with a manager and events of its own. */
function derive(dataSource: DataSource, real: QueryRunner, members: object): QueryRunner {
  const derived = Object.create(real, Object.getOwnPropertyDescriptors(members));
  derived.broadcaster = Reflect.construct(real.broadcaster.constructor, [derived]);
  derived.manager = dataSource.createEntityManager(derived);
  return derived;
}

function routeTransactions(dataSource: DataSource, manager: object, route: Way): void {
  define(manager, "transaction", (first: string | Callable, second: Callable) => {
    const [level, work] = typeof first === "string" ? [first, second] : [undefined, first];
    const isolation = level?.toLowerCase() as IsolationLevel | undefined;
    return route.transact((inner) => work(joining(dataSource, inner).manager), { isolation });
  });
}

/** Its own start and commit join, as a transactional call does, and its rollback dooms the whole. */
function joining(dataSource: DataSource, route: Way): QueryRunner {
  const root = route.root!;
  const queryRunner = derive(dataSource, route.connection!, {
    query: (sql: string, ...rest: unknown[]) =>
      route.send(sql, (real) => real!.query(sql, ...rest)),
    stream: async (sql: string, ...rest: unknown[]) =>
      await route.admit(sql, (real) => real!.stream(sql, ...rest), "cursor"),
    startTransaction: async (level?: string) =>
      route.ensureJoinable({ isolation: level?.toLowerCase() as IsolationLevel | undefined }),
    async commitTransaction() {},
    rollbackTransaction: async () => route.rollBackJoined(),
    async release() {},
    // A lazy relation then asks the DataSource for another.
    get isReleased(): boolean {
      return root.client === undefined;
    },
  });
  routeTransactions(dataSource, queryRunner.manager, route);
  return queryRunner;
}

/** A query runner from outside has a connection of its own, and so cannot join later. */
function fence(queryRunner: QueryRunner, route: Way): QueryRunner {
  for (const key of ["query", "stream"] as const) {
    const send = queryRunner[key].bind(queryRunner);
    define(queryRunner, key, async (sql: string, ...rest: unknown[]) => {
      route.refuseOwnConnection();
      return await send(sql, ...rest);
    });
  }
  return queryRunner;
}

/**
 * On SQLite, TypeORM has one query runner for all. From outside, a statement waits for its turn, and
 * a transaction of TypeORM's own, as `save` and migrations make, keeps the turn until it ends.
 */
function takingTurns(dataSource: DataSource, route: Way): (real: QueryRunner) => QueryRunner {
  let leave: (() => void) | undefined;
  return (real) => {
    async function step(work: () => Promise<void>): Promise<void> {
      try {
        await work();
      } finally {
        if (!real.isTransactionActive) leave = void leave?.();
      }
    }
    return derive(dataSource, real, {
      get isTransactionActive(): boolean {
        return leave !== undefined;
      },
      async query(sql: string, ...rest: unknown[]): Promise<unknown> {
        const send = (): Promise<unknown> => real.query(sql, ...rest);
        return await (leave && !route.root ? send() : route.send(sql, send));
      },
      async startTransaction(level?: string): Promise<void> {
        route.refuseOwnConnection();
        if (!leave) leave = await route.reserve();
        await step(() => real.startTransaction(level));
      },
      commitTransaction: () => step(() => real.commitTransaction()),
      rollbackTransaction: () => step(() => real.rollbackTransaction()),
    });
  };
}

function typeormDriver(dataSource: DataSource): Driver<QueryRunner> {
  const dialect = dialectOf(dataSource.options.type);
  const create = originals.get(dataSource) ?? dataSource.createQueryRunner.bind(dataSource);

  function stepIn(route: Way): void {
    originals.set(dataSource, create);
    const outside = dialect === "SQLite"
      ? takingTurns(dataSource, route)
      : (real: QueryRunner) => fence(real, route);
    define(
      dataSource,
      "createQueryRunner",
      (mode?: string) => route.root ? joining(dataSource, route.pin()) : outside(create(mode)),
    );
    routeTransactions(dataSource, dataSource.manager, route);
  }

  return {
    database: dataSource,
    dialect,
    single: dialect === "SQLite" ? "SQLite" : undefined,
    query: (queryRunner, sql, values) => queryRunner.query(sql, values) as Promise<unknown[]>,

    async transact(work, { isolation }): Promise<void> {
      const queryRunner = create();
      try {
        await queryRunner.startTransaction(isolation?.toUpperCase());
        await work(queryRunner);
        const wasActive = queryRunner.isTransactionActive;
        await queryRunner.commitTransaction().catch((error) => {
          if (!wasActive || queryRunner.isTransactionActive) throw error;
          // It has committed, so the call cannot be the one to fail.
          console.error("A TypeORM subscriber failed after the commit:", error);
        });
      } catch (error) {
        await queryRunner.rollbackTransaction().catch(() => {});
        throw error;
      } finally {
        await queryRunner.release();
      }
    },

    clientOf(route): object {
      if (route.isBound) return joining(dataSource, route).manager;
      if (!originals.has(dataSource)) stepIn(route);
      return dataSource;
    },
  };
}

/**
 * A runner for TypeORM. It changes the DataSource itself, so `runner.client` is the DataSource, and
 * every repository, manager and query builder of it joins, also one that Nest has injected.
 * `dataSource.transaction` goes by the options of the first runner that was made for it.
 *
 * @example
 * ```ts
 * import { transactional, typeormRunner } from "callweave/transactions";
 * import { DataSource } from "typeorm";
 *
 * const dataSource = new DataSource({ type: "postgres" });
 * export const inTransaction = transactional(typeormRunner(dataSource));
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
