// What all the runners share. Each library adds only a driver.
import * as v from "valibot";
import { type Callable, define, readSafely } from "../../../core/values.ts";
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
import { originalScopes, type Scope, type Session, type Source, sources } from "../scope.ts";
import { Line } from "./line.ts";
import { type Home, Route } from "./route.ts";

/** The options of a runner. Its mode holds for every call that asks for no other. */
export interface RunnerOptions extends TransactionMode {
  /**
   * On a database with one connection, such as PGlite or SQLite, how long a call or a statement may
   * wait for its turn before it rejects. Default: 30,000. A pool has a setting of its own.
   */
  readonly maxWaitMs?: number;
}

/** A runner for `transactional`, with a client that follows its transactions. */
export interface DatabaseRunner<Client, Transaction = Client>
  extends TransactionRunner<Transaction> {
  /** Runs `work` in a new transaction, with no aspect. */
  <Result>(
    work: (transaction: Transaction) => PromiseLike<Result>,
    mode?: TransactionMode,
  ): Promise<Result>;
  /**
   * Use it wherever you would use the database. Each of its statements goes to the transaction of
   * the running code, or to the database where there is none. That holds for all that you take from
   * it, such as a model, a query builder or a prepared statement. Its own `transaction` method acts
   * as a call with the propagation `"nested"`.
   */
  readonly client: Client;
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
  /** The method in which the library waits for that connection, if it does. */
  readonly waitsIn?: readonly [holder: object, key: string];
  /** Begins at that isolation level, awaits `work` and commits, or else rolls back and rejects. */
  transact(
    work: (connection: Connection) => Promise<unknown>,
    mode: FullMode,
  ): Promise<unknown>;
  /** Sends a statement of ours, unwatched, and resolves to its rows. */
  query(connection: Connection, sql: string, values?: unknown[]): Promise<unknown[]>;
  /** A client of the library, whose statements take `route`. */
  clientOf(route: Route<Connection>): unknown;
  /** What `currentTransaction` returns, unless that is a client whose route is bound. */
  handleOf?(root: Scope, connection: Connection): unknown;
}

const lines = /* @__PURE__ */ sharedState(
  "transactions.lines",
  /* @__PURE__ */ new WeakMap<object, Line>(),
);

/** The database behind each `runner.client`. */
const databases = /* @__PURE__ */ sharedState(
  "transactions.databases",
  /* @__PURE__ */ new WeakMap<object, object>(),
);

/** Notes that a runner which is made of `client` is one of `database`. */
export function standingFor<Client extends object>(database: object, client: Client): Client {
  databases.set(client, database);
  return client;
}

const ACTION = "make a runner";

/** Refuses what lacks one of `methods`. For the client of another runner, it gives the database. */
export function databaseIn<Database>(given: unknown, what: string, methods: string[]): Database {
  if (hasMethods(given, methods)) {
    return (databases.get(given as object) ?? given) as Database;
  }
  throw refusal(ACTION, `expected ${what}`, given);
}

const isInTransactionOn = (database: object): boolean =>
  originalScopes().some((each) => each.isOn(database) && each.root.isAtWork);

/** Inside a transaction, the library itself would wait for the connection that the caller holds. */
function refuseToWaitForItself({ database, single, waitsIn }: Driver<unknown>): void {
  if (!waitsIn) return;
  const [holder, key] = waitsIn;
  const wait = readSafely(holder, key);
  if (typeof wait !== "function") return;
  define(holder, key, async function (this: unknown, ...args: unknown[]) {
    if (!isInTransactionOn(database)) return await (wait as Callable).apply(this, args);
    throw new Error(
      `Cannot use the database that the runner was given inside a transaction: ${single} has ` +
        `only one connection, and the transaction holds it. Use runner.client`,
    );
  });
}

function lineOf(driver: Driver<unknown>): Line | undefined {
  const { database, single } = driver;
  if (single && !lines.has(database)) {
    lines.set(database, new Line());
    refuseToWaitForItself(driver);
  }
  return lines.get(database);
}

function sourceOf(driver: Driver<unknown>, home: Home, usual: TransactionMode): Source {
  const { database, dialect } = driver;

  async function transact(work: (session: Session) => Promise<unknown>, mode: TransactionMode) {
    let failure: { readonly error: unknown } | undefined;
    async function run(connection: unknown): Promise<unknown> {
      const query: Session["query"] = (...statement) => driver.query(connection, ...statement);
      const start = (): Promise<unknown> => work({ source, connection, query });
      try {
        return await (mode.readOnly ? whileReadOnly(dialect, query, start) : start());
      } catch (error) {
        failure = { error };
        throw error;
      }
    }
    try {
      // SQLite has but one level, and some libraries refuse to be told it.
      await driver.transact(run, dialect === "SQLite" ? { ...mode, isolation: undefined } : mode);
    } catch (error) {
      // Some libraries put the error of a failed ROLLBACK in the place of the work's.
      throw failure ? failure.error : error;
    }
  }

  const source: Source = {
    database,
    dialect,
    mode: usual,
    handleOf: (root, connection) =>
      driver.handleOf?.(root, connection) ?? driver.clientOf(new Route(home, root)),
    async begin(work, mode): Promise<unknown> {
      const { line, maxWaitMs } = home;
      if (!line) return await transact(work, mode);
      if (isInTransactionOn(database)) {
        throw new Error(
          `Cannot begin a transaction inside another: ${driver.single} has only one connection`,
        );
      }
      const leave = await line.enter("begin a transaction", maxWaitMs);
      line.hasTransaction = true;
      return await transact(work, mode).finally(leave);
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
    const action = "begin a transaction";
    ensureFunction(work, action, "the work");
    if (asked !== undefined) check(action, optionsOf(modeEntries(), modeHints), asked);
    return await runTransaction(runner, {
      label: "the work",
      run: async ({ client }) => ({ ok: true, value: await work(client!.handle) }),
    }, combineModes(action, driver.dialect, usual, asked ?? {}));
  }

  const home: Home = { runner, line: lineOf(driver), maxWaitMs };
  sources.set(runner, sourceOf(driver, home, usual));
  const { database, original = database } = driver;
  const client = standingFor(original, driver.clientOf(new Route(home)) as object);
  return Object.assign(runner, { client }) as DatabaseRunner<Client, Transaction>;
}
