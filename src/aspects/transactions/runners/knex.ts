// knex 3, with its private `context`, and the client's `runner`, `query`, `stream` and `pool`.
// A builder asks its client for a runner at the moment that it is sent. We answer with the
// runner of the transaction's client.
import { sharedState } from "../../../core/internal.ts";
import { surviveLostConnections } from "../../../support/errors/mod.ts";
import { type Callable, define, isPromiseLike } from "../../../core/values.ts";
import { bindCursor } from "../cursors.ts";
import type { Dialect, TransactionMode } from "../mode.ts";
import type { Scope } from "../scope.ts";
import { admit, noteRollback, openScopeIn, originIn, refuseToEnd, textOf } from "../statements.ts";
import { originalsOf, overriding, patch } from "./overriding.ts";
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

/** A knex instance, by its shape. */
export interface KnexDatabase {
  transactionProvider(): () => Promise<unknown>;
}

/** Its `Knex.Transaction`. */
export type KnexTransactionOf<Database extends KnexDatabase> = Awaited<
  ReturnType<ReturnType<Database["transactionProvider"]>>
>;

interface Config {
  readonly isolationLevel?: TransactionMode["isolation"];
  readonly readOnly?: boolean;
  readonly doNotRejectOnRollback?: boolean;
  readonly connection?: Connection;
}

interface Connection {
  /** Makes the pool drop it. */
  __knex__disposed?: unknown;
}

/** knex sends its own BEGIN, COMMIT and ROLLBACK as text, and all that it builds as an object. */
type Statement = string | { readonly sql: string };
type Send = (connection: Connection, statement: Statement, ...rest: unknown[]) => Promise<unknown>;

interface Stream {
  readonly destroyed: boolean;
  once(event: "close", listener: (value: unknown) => void): unknown;
}

interface Client {
  readonly dialect: string;
  readonly pool?: { readonly max?: number; readonly acquireTimeoutMillis?: number };
  readonly config: { readonly connectionPool?: object };
  query: Send;
  stream: Send;
  transaction(container: (inner: KnexTransaction) => unknown, ...rest: unknown[]): unknown;
  acquireConnection(): Promise<Connection>;
  releaseConnection(connection: Connection): Promise<unknown>;
  destroyRawConnection(connection: Connection): Promise<unknown>;
}

interface Knex {
  readonly isTransaction?: boolean;
  readonly client: Client;
  readonly context: object;
  queryBuilder(): { table(...args: unknown[]): unknown };
}

interface KnexTransaction extends Knex {
  commit(value?: unknown): Promise<unknown>;
  rollback(error?: unknown): Promise<unknown>;
}

type KnexRoute = Route<KnexTransaction>;

const DIALECTS: Record<string, Dialect> = {
  postgresql: "PostgreSQL",
  mysql: "MySQL",
  sqlite3: "SQLite",
};
const CLIENT_METHODS = ["runner", "transaction"];

/** The runner goes on to use the client. And once it has committed, knex itself refuses the work. */
const isLeftToKnex = (root: Scope): boolean =>
  !root.isWorkRunning && (root.isCommitted || !originIn(root));

/** knex never tells of the end of a stream that is closed early, as by a `break`. */
function untilClosed(root: Scope, stream: Stream, sent: Promise<unknown>): Promise<unknown> {
  bindCursor(openScopeIn(root).owner, stream);
  const closed = stream.destroyed || new Promise((resolve) => stream.once("close", resolve));
  return Promise.race([sent, closed]);
}

/** Builders keep the client of their transaction, which is made for it alone, so it is changed. */
function watchStatements(client: Client, owner: { root: Scope }): void {
  for (const key of ["query", "stream"] as const) {
    const send = client[key].bind(client);
    client[key] = async (connection, statement, ...rest) => {
      const { root } = owner;
      // Were its own COMMIT or ROLLBACK refused, knex would leave the transaction open.
      const isOwn = typeof statement === "string" && /^(?:COMMIT;|ROLLBACK)$/.test(statement);
      if (isOwn || isLeftToKnex(root)) return await send(connection, statement, ...rest);
      // knex closes a savepoint's client right after this call, so its last statement cannot wait.
      const isLast = typeof statement === "string" && /^(?:RELEASE|ROLLBACK TO) /.test(statement);
      return await admit(root, textOf(statement), () => {
        const sent = send(connection, statement, ...rest);
        return key === "stream" ? untilClosed(root, rest[0] as Stream, sent) : sent;
      }, isLast ? "sync" : undefined);
    };
  }
  // Each savepoint that knex makes for itself has a client of its own.
  const begin = client.transaction.bind(client);
  client.transaction = (container, ...rest) =>
    begin((inner) => {
      watchStatements(inner.client, owner);
      return container(inner);
    }, ...rest);
}

/** The route of each watched transaction. A runner that wraps ours puts its own in that place. */
const routes = /* @__PURE__ */ sharedState(
  "transactions.knexRoutes",
  /* @__PURE__ */ new WeakMap<KnexTransaction, { root: Scope; route: KnexRoute }>(),
);

function handleOf(route: KnexRoute): KnexTransaction {
  const transaction = route.connection!;
  const latest = { root: route.root!, route };
  const owner = Object.assign(routes.get(transaction) ?? latest, latest);
  if (owner !== latest) return transaction;
  routes.set(transaction, owner);

  const { client, context, commit, rollback } = transaction;
  watchStatements(client, owner);
  define(context, "transaction", (...args: unknown[]) => begin(owner.route, args));
  transaction.commit = async (value) => {
    if (originIn(owner.root) && !isLeftToKnex(owner.root)) refuseToEnd(owner.root);
    return await commit(value);
  };
  transaction.rollback = async (error) => {
    if (owner.root.isWorkRunning) noteRollback(owner.root);
    else if (!isLeftToKnex(owner.root)) owner.root.ensureOpen("roll back");
    return await rollback(error);
  };
  return transaction;
}

/** As in knex, the work ends with its promise, or by calling `commit` or `rollback`. */
async function transact(
  route: KnexRoute,
  work: Callable,
  config?: Config,
): Promise<unknown> {
  const givenUp = new Error("Transaction rejected with non-error: undefined");
  let returned: Promise<unknown> | undefined;
  // The work starts no sooner than this is set, since a transaction takes a moment to begin.
  const ended: Promise<unknown> = route.transact((inner) =>
    new Promise((resolve, reject) => {
      const result = work(overriding(inner.connection!, {
        commit: (value: unknown) => (resolve(value), ended),
        rollback: (error: unknown = givenUp) => (reject(error), ended.catch(() => {})),
      }));
      if (!isPromiseLike(result)) return;
      returned = Promise.resolve(result);
      returned.then(resolve, reject);
    }), { isolation: config?.isolationLevel, readOnly: config?.readOnly, settings: config });
  const result = await ended.catch((error) => {
    if (error !== givenUp || config?.doNotRejectOnRollback === false) throw error;
  });
  // What it does after such a call must not fail unheard.
  await returned;
  return result;
}

/** What `transaction` becomes. With no work, it begins one by hand, which `byHand` is for. */
async function begin(route: KnexRoute, args: unknown[], byHand?: () => unknown): Promise<unknown> {
  const [work, config] = args as [Callable, Config?];
  if (typeof work === "function") return await transact(route, work, config);
  route.ensureOutside("begin a transaction by hand", "Give transaction() the work to do");
  return await byHand!();
}

/** The members of knex's client and context that lead to `route`. */
function routedMembers(knex: Knex, route: KnexRoute): { client: object; context: object } {
  const bare = originalsOf(knex.client, CLIENT_METHODS);
  const bareContext = originalsOf(knex.context, ["transaction"]);
  return {
    client: {
      runner(builder: unknown): unknown {
        try {
          return bare.runner!.call(route.connection?.client ?? this, builder);
        } catch (error) {
          const refuse = (): never => {
            throw error;
          };
          return { run: async () => refuse(), stream: refuse, pipe: refuse };
        }
      },
      // What the migrator, and the schema builder on SQLite, begin their transactions with.
      transaction(...args: Parameters<Client["transaction"]>): unknown {
        const inner = route.connection?.client;
        return inner ? inner.transaction(...args) : bare.transaction!.apply(this, args);
      },
    },
    context: {
      transaction: (...args: unknown[]) =>
        begin(route, args, () => bareContext.transaction!.apply(knex.context, args)),
    },
  };
}

function showTransacting(knex: Knex, client: object, route: KnexRoute): void {
  if (knex.isTransaction || Object.hasOwn(client, "transacting")) return;
  Object.defineProperty(client, "transacting", { get: () => route.root !== undefined });
}

function clientOf(knex: Knex, route: KnexRoute): Knex {
  const members = routedMembers(knex, route);
  const client = Object.assign(Object.create(knex.client), members.client);
  showTransacting(knex, client, route);
  const context = Object.assign(Object.create(knex.context), members.context, { client });
  const view: Knex = new Proxy(knex, {
    get: (_, key, receiver) => key === "context" ? context : Reflect.get(knex, key, receiver),
    apply: (_, __, args) => args[0] ? view.queryBuilder().table(...args) : view.queryBuilder(),
  });
  return view;
}

function takeOver(knex: Knex, route: KnexRoute): void {
  const { client, context } = routedMembers(knex, route);
  patch(knex.client, CLIENT_METHODS, () => client);
  // `withUserParams`, which the migrator uses, copies the enumerable members to a new client.
  for (const key of CLIENT_METHODS) Object.defineProperty(knex.client, key, { enumerable: true });
  patch(knex.context, ["transaction"], () => context);
  showTransacting(knex, knex.client, route);
  surviveLostConnections(knex.client.config.connectionPool);
}

/** Calls `onEnd` when the server has answered knex's COMMIT or ROLLBACK, which knex never looks at. */
function watchEnd(client: Client, onEnd: () => void): void {
  const send = client.query.bind(client);
  client.query = async (connection, statement) => {
    const answer = await send(connection, statement);
    if (statement === "COMMIT;" || statement === "ROLLBACK") onEnd();
    if (statement === "COMMIT;" && Object(answer).response?.command === "ROLLBACK") {
      throw new Error("Cannot commit: the transaction is aborted");
    }
    return answer;
  };
}

function knexDriver(knex: Knex): Driver<KnexTransaction> {
  const { client } = knex;
  const dialect = dialectIn("knex", DIALECTS, client.dialect);
  const bareContext = originalsOf(knex.context, ["transaction"]);

  /** After a failed COMMIT or ROLLBACK, knex would put the open transaction back in the pool. */
  async function rollBackOrDestroy(connection: Connection): Promise<void> {
    await client.query(connection, "ROLLBACK").catch((error) => {
      // SQLite refuses only if there is nothing to roll back, and the connection may hold the data.
      if (dialect === "SQLite") return;
      connection.__knex__disposed = error;
      client.destroyRawConnection(connection).catch(() => {});
    });
  }

  return {
    database: knex,
    dialect,
    single: dialect === "SQLite" ? "SQLite" : undefined,
    limits: () =>
      client.pool?.max
        ? { size: client.pool.max, timeoutMs: client.pool.acquireTimeoutMillis }
        : limitsOf(client.config.connectionPool),
    clientOf: (route) => clientOf(knex, route),
    takeOver: (route) => takeOver(knex, route),
    handleOf,

    async query({ client }, text, bindings): Promise<unknown[]> {
      // The class's own method, which is neither watched nor put through postProcessResponse.
      const { query } = Object.getPrototypeOf(client);
      const statement = { sql: text.replaceAll("?", "\\?"), bindings };
      const { response } = await query.call(client, await client.acquireConnection(), statement);
      return response?.rows ?? response;
    },

    async transact(work, { isolation, settings }): Promise<void> {
      const given = (settings as Config | undefined)?.connection;
      const connection = given ?? await client.acquireConnection();
      let worked: Promise<unknown> | undefined;
      // In a transaction that a test suite has given us, this is only a savepoint.
      let hasEnded = knex.isTransaction;
      try {
        await bareContext.transaction!.call(knex.context, (transaction: KnexTransaction) => {
          watchEnd(transaction.client, () => hasEnded = true);
          return worked = work(transaction);
        }, { ...settings, isolationLevel: isolation, connection });
      } finally {
        if (!hasEnded) await rollBackOrDestroy(connection);
        if (!given) await client.releaseConnection(connection);
      }
      // knex is done as soon as the work calls `rollback`.
      await worked;
    },
  };
}

/**
 * A runner for knex. A query joins the transaction in which it is awaited.
 *
 * @remarks The callback of `runner.client.transaction` may end with `trx.commit` or `trx.rollback`,
 * as in knex.
 *
 * @example
 * ```ts
 * import { knexRunner } from "callweave/transactions";
 * import knex from "knex";
 *
 * const runner = knexRunner(knex({ client: "pg" }));
 * export const addUser = (name: string) => runner.client("users").insert({ name });
 * ```
 */
export function knexRunner<Database extends KnexDatabase>(
  knex: Database,
  options?: RunnerOptions,
): DatabaseRunner<Database, KnexTransactionOf<Database>> {
  const methods = ["queryBuilder", "transactionProvider"];
  return createRunner(knexDriver(databaseIn(knex, "a knex instance", methods)), options);
}
