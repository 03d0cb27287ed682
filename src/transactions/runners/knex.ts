// A builder asks its client for a runner at the moment that it is sent. So `runner.client` is the
// same knex over a client that asks the transaction's.
import { type Callable, isPromiseLike } from "../../core/internal.ts";
import { type KnexTransaction, watchKnex } from "../knex-client.ts";
import type { Dialect, TransactionMode } from "../mode.ts";
import { callOn } from "./overriding.ts";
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
}

interface Knex {
  readonly client: { readonly dialect: string; runner(builder: unknown): unknown };
  readonly context: object;
  raw(sql: string): Promise<unknown>;
  queryBuilder(): { table(...args: unknown[]): unknown };
  transaction(work: (transaction: KnexTransaction) => unknown, config?: Config): Promise<unknown>;
}

const DIALECTS: Record<string, Dialect> = { postgresql: "PostgreSQL", sqlite3: "SQLite" };

function clientOf(knex: Knex, route: Route<KnexTransaction>): Knex {
  const client = Object.create(knex.client);
  // The migrator copies this to a client of its own.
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

  async function transaction(work?: Callable | Config, config?: Config): Promise<unknown> {
    if (typeof work !== "function") {
      route.ensureOutside("begin a transaction by hand", "Give transaction() the work to do");
      return await callOn(knex, "transaction", [work, config]);
    }
    return await route.transact((inner) => {
      const result = work(inner.connection);
      if (isPromiseLike(result)) return result;
      throw new TypeError("Cannot run the client's transaction: its work must return a promise");
    }, { isolation: config?.isolationLevel, readOnly: config?.readOnly, settings: config });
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
 * A runner for knex. A builder of `runner.client` joins the transaction in which it is awaited.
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
