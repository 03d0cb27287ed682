// A builder asks its client for a runner at the moment that it is sent. So `runner.client` is the
// same knex over a client that asks the transaction's.
import { type Callable, isPromiseLike } from "../../../core/values.ts";
import { type KnexTransaction, watchKnex } from "../knex-client.ts";
import type { Dialect, TransactionMode } from "../mode.ts";
import { callOn, overriding } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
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
}

interface Knex {
  readonly client: { readonly dialect: string; runner: Callable; transaction: Callable };
  readonly context: object;
  raw(sql: string): Promise<unknown>;
  queryBuilder(): { table(...args: unknown[]): unknown };
  transaction(work: (transaction: KnexTransaction) => unknown, config?: Config): Promise<unknown>;
}

const DIALECTS: Record<string, Dialect> = { postgresql: "PostgreSQL", sqlite3: "SQLite" };

/** As in knex, the work ends with its promise, or by calling `commit` or `rollback`. */
async function transact(
  route: Route<KnexTransaction>,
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

function clientOf(knex: Knex, route: Route<KnexTransaction>): Knex {
  const client = Object.create(knex.client);
  // The migrator copies these two to a client of its own.
  client.runner = function (this: object, builder: unknown): unknown {
    try {
      return knex.client.runner.call(route.connection?.client ?? this, builder);
    } catch (error) {
      const refuse = (): never => {
        throw error;
      };
      return { run: async () => refuse(), stream: refuse, pipe: refuse };
    }
  };

  // What the migrator, and the schema builder on SQLite, begin their transactions with.
  client.transaction = function (this: object, ...args: unknown[]): unknown {
    const inner = route.connection?.client;
    return inner ? callOn(inner, "transaction", args) : knex.client.transaction.apply(this, args);
  };
  Object.defineProperty(client, "transacting", { get: () => route.root !== undefined });

  async function transaction(work?: Callable | Config, config?: Config): Promise<unknown> {
    if (typeof work === "function") return await transact(route, work, config);
    route.ensureOutside("begin a transaction by hand", "Give transaction() the work to do");
    return await callOn(knex, "transaction", [work, config]);
  }

  const context = Object.assign(Object.create(knex.context), { client, transaction });
  const view: Knex = new Proxy(knex, {
    get: (_, key, receiver) => key === "context" ? context : Reflect.get(knex, key, receiver),
    apply: (_, __, args) => args[0] ? view.queryBuilder().table(...args) : view.queryBuilder(),
  });
  return view;
}

function knexDriver(knex: Knex): Driver<KnexTransaction> {
  const dialect = DIALECTS[knex.client.dialect] ?? "this database";
  return {
    database: knex,
    dialect,
    single: dialect === "SQLite" ? "SQLite" : undefined,
    waitsIn: [knex.client, "acquireConnection"],
    clientOf: (route) => clientOf(knex, route),
    handleOf: (root, transaction) => watchKnex(root, transaction).handle,

    async query({ client }, text, bindings): Promise<unknown[]> {
      // The class's own method, which is neither watched nor put through postProcessResponse.
      const { query } = Object.getPrototypeOf(client);
      const statement = { sql: text.replaceAll("?", "\\?"), bindings };
      const { response } = await query.call(client, await client.acquireConnection(), statement);
      return response?.rows ?? response;
    },

    async transact(work, { isolation, settings }): Promise<void> {
      let worked: Promise<unknown> | undefined;
      try {
        await knex.transaction((transaction) => worked = work(transaction), {
          ...settings,
          isolationLevel: isolation,
        });
      } catch (error) {
        // SQLite stays in a transaction whose COMMIT has failed, and knex leaves it so.
        if (dialect === "SQLite") await knex.raw("rollback").catch(() => {});
        throw error;
      }
      // knex is done as soon as the work calls `rollback`.
      await worked;
    },
  };
}

/**
 * A runner for knex. A builder of `runner.client` joins the transaction in which it is awaited. The
 * work of its `transaction` may end by calling `trx.commit` or `trx.rollback`, as in knex.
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
