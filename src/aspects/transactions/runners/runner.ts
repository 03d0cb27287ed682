// What all the runners share. Each library adds only a driver.
import * as v from "valibot";
import { clearTimeout, setTimeout } from "../../../support/host/mod.ts";
import { unwrap } from "../../../core/mod.ts";
import { hasMethods } from "../../../support/values.ts";
import { sharedState } from "../../../core/internal.ts";
import {
  check,
  maxTimerMs,
  optionsOf,
  refusal,
  wholeNumber,
} from "../../../support/options/mod.ts";
import { ensureFunction, type TransactionRunner } from "../current.ts";
import {
  combineModes,
  type Dialect,
  type FullMode,
  modeEntries,
  modeHints,
  type TransactionMode,
  whileReadOnly,
} from "../mode.ts";
import { runTransaction } from "../run.ts";
import { inScopes, originalScopes, type Session, type Source, sources } from "../scope.ts";
import { ConnectionQueue, type Lease } from "./connection-queue.ts";
import { Route, type RouteOwner } from "./route.ts";

/** The last argument of each runner, with the default mode of its transactions. */
export interface RunnerOptions extends TransactionMode {
  /**
   * How long to wait for a database's only connection, or under `"requiresNew"` for a second one.
   * Default: 30,000.
   *
   * @remarks A pool's own timeout comes first, and alone applies to other calls.
   */
  readonly maxWaitMs?: number;
}

/**
 * A {@link TransactionRunner} for a database library. The database object that it was given joins
 * transactions too.
 */
export interface DatabaseRunner<Client, Transaction = Client>
  extends TransactionRunner<Transaction> {
  /** Runs `work` in a new transaction, with no aspect. */
  <Result>(
    work: (transaction: Transaction) => PromiseLike<Result>,
    mode?: TransactionMode,
  ): Promise<Result>;
  /**
   * A client whose statements run in the current transaction, if there is one. Its `transaction`
   * method uses the propagation `"nested"`.
   *
   * @remarks The same holds for models, query builders and prepared statements that come from it.
   */
  readonly client: Client;
}

/** What a pool's own settings say. */
export interface PoolLimits {
  readonly size?: number;
  readonly timeoutMs?: number;
}

/** What differs from one library to the next. */
export interface Driver<Connection> {
  /** Runners that name the same one share their transactions. */
  readonly database: object;
  readonly dialect: Dialect;
  /** What the runner was given, if that is a library on top of `database`. */
  readonly original?: object;
  /** Its name, if it has only one connection. */
  readonly single?: string;
  /** The limits of its pool, as far as they can be read. */
  limits?(mode: FullMode): PoolLimits;
  /**
   * Begins at that isolation level, awaits `work` and commits, or else rolls back and rejects.
   * A connection that could not be rolled back must be destroyed.
   */
  transact(
    work: (connection: Connection) => Promise<unknown>,
    mode: FullMode,
  ): Promise<unknown>;
  /** Sends a statement of ours, unwatched, and resolves to its rows. */
  query(connection: Connection, sql: string, values?: unknown[]): Promise<unknown[]>;
  /** A client of the library, whose statements take `route`. */
  clientOf(route: Route<Connection>): unknown;
  /** Changes what the runner was given in place, so that its statements take `route` too. */
  takeOver(route: Route<Connection>): void;
  /** What `currentTransaction` returns, unless that is a client of the bound `route`. */
  handleOf?(route: Route<Connection>): unknown;
}

const queues = /* @__PURE__ */ sharedState(
  "transactions.queues",
  /* @__PURE__ */ new WeakMap<object, ConnectionQueue>(),
);

/** The database behind each `runner.client`. */
const databases = /* @__PURE__ */ sharedState(
  "transactions.databases",
  /* @__PURE__ */ new WeakMap<object, object>(),
);

/** Notes that `client` is a view of `database`, so that a runner made of either is the same. */
export function registerClient<Client extends object>(database: object, client: Client): Client {
  databases.set(client, database);
  return client;
}

const ACTION = "make a runner";

/** Refuses what lacks one of `methods`. For the client of another runner, it gives the database. */
export function databaseIn<Database>(given: unknown, what: string, methods: string[]): Database {
  if (hasMethods(given, methods)) {
    // It is changed in place, which a proxy from `aspect` then shows too.
    const target = unwrap(given as object);
    return (databases.get(target) ?? target) as Database;
  }
  throw refusal(ACTION, `expected ${what}`, given);
}

/** The dialect that a library calls `name`. On any other we could not keep our promises. */
export function dialectIn(library: string, known: Record<string, Dialect>, name: string): Dialect {
  if (Object.hasOwn(known, name)) return known[name]!;
  throw new TypeError(
    `Cannot ${ACTION}: ${library} must be on PostgreSQL, MySQL or SQLite, got ${name}. ` +
      `For another database, write a TransactionRunner`,
  );
}

const BEGIN = "begin a transaction";

function sourceOf(driver: Driver<unknown>, owner: RouteOwner, queue: ConnectionQueue): Source {
  const { database, dialect, single } = driver;
  const { maxWaitMs } = owner;

  async function transact(work: (session: Session) => unknown, mode: FullMode, lease: Lease) {
    let failure: { readonly error: unknown } | undefined;
    async function run(connection: unknown): Promise<unknown> {
      const query: Session["query"] = (...statement) => driver.query(connection, ...statement);
      const start = async (): Promise<unknown> => await work({ source, connection, query, lease });
      try {
        return await (mode.readOnly ? whileReadOnly(dialect, query, start) : start());
      } catch (error) {
        failure = { error };
        throw error;
      }
    }
    // SQLite has but one level, and some libraries refuse to be told it.
    const told = dialect === "SQLite" ? { ...mode, isolation: undefined } : mode;
    try {
      // In no scope, or the library would be lent the connection of the transaction around this one.
      await inScopes([], () => driver.transact(run, told));
    } catch (error) {
      // Some libraries put the error of a failed ROLLBACK in the place of the work's.
      throw failure ? failure.error : error;
    } finally {
      lease.release();
    }
  }

  /** The queue cannot see a pool of unknown size, or connections that others hold, such as pg-boss. */
  function transactInTime(work: (session: Session) => unknown, mode: FullMode, lease: Lease) {
    return new Promise((resolve, reject) => {
      let timeout: Error | undefined;
      const timer = setTimeout(() => {
        reject(timeout = new Error(`Cannot ${BEGIN}: ${queue.timeoutReason(maxWaitMs)}`));
      }, maxWaitMs);
      function start(session: Session): unknown {
        clearTimeout(timer);
        return timeout ? Promise.reject(timeout) : work(session);
      }
      transact(start, mode, lease).then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  const source: Source = {
    database,
    dialect,
    mode: owner.mode,
    expectNesting: () => queue.expectsNesting = true,
    handleOf: (root) => (driver.handleOf ?? driver.clientOf)(new Route(owner, root)),
    async begin(work, mode): Promise<unknown> {
      const outer = originalScopes().find((each) => each.isOn(database) && each.root.isWorkRunning);
      if (outer && single) {
        throw new Error(`Cannot ${BEGIN} inside another: ${single} has only one connection`);
      }
      const { size, timeoutMs } = single ? { size: 1, timeoutMs: maxWaitMs } : driver.limits!(mode);
      queue.size = size || Infinity;
      const parent = outer?.root.client?.session?.lease;
      const lease = await queue.acquire(BEGIN, timeoutMs || (parent && maxWaitMs), parent);
      queue.hasTransaction = true;
      return await (parent ? transactInTime : transact)(work, mode, lease);
    },
  };
  return source;
}

export function createRunner<Connection, Client, Transaction>(
  given: Driver<Connection>,
  options: RunnerOptions = {},
): DatabaseRunner<Client, Transaction> {
  const driver = given as Driver<unknown>;
  const schema = optionsOf({
    ...modeEntries(),
    maxWaitMs: v.optional(wholeNumber(1, maxTimerMs), 30_000),
  }, modeHints);
  const { maxWaitMs } = check(ACTION, schema, options);
  const usual = combineModes(ACTION, driver.dialect, undefined, options);

  async function runner(work: (handle: unknown) => unknown, asked?: TransactionMode) {
    ensureFunction(work, BEGIN, "the work");
    if (asked !== undefined) check(BEGIN, optionsOf(modeEntries(), modeHints), asked);
    return await runTransaction(runner, {
      label: "the work",
      run: async ({ client }) => ({ ok: true, value: await work(client!.handle) }),
    }, combineModes(BEGIN, driver.dialect, usual, asked ?? {}));
  }

  const { database, original = database, single } = driver;
  if (!queues.has(database)) queues.set(database, new ConnectionQueue(!single));
  const queue = queues.get(database)!;
  const owner: RouteOwner = { runner, mode: usual, queue: single ? queue : undefined, maxWaitMs };
  sources.set(runner, sourceOf(driver, owner, queue));
  const client = registerClient(original, driver.clientOf(new Route(owner)) as object);
  // The database may have several runners, so it takes the mode of none.
  driver.takeOver(new Route({ ...owner, mode: {} }));
  return Object.assign(runner, { client }) as DatabaseRunner<Client, Transaction>;
}
