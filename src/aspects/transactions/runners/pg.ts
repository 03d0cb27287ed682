// pg 8. It uses no private member.
import { sharedState } from "../../../core/internal.ts";
import type { Callable } from "../../../core/values.ts";
import { surviveLostConnections } from "../../../support/errors/mod.ts";
import { refusal } from "../../../support/options/mod.ts";
import type { FullMode } from "../mode.ts";
import { type Admit, admitTo, refuseToEnd, sendOrReject, textOf } from "../statements.ts";
import { overriding, patch, unpatched } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  type Driver,
  type PoolLimits,
  type RunnerOptions,
} from "./runner.ts";
import { standIn } from "./stand-in.ts";

/** A `Pool` or `Client` of `pg`, by its shape. */
export interface PgDatabase {
  connect(): Promise<unknown>;
  query(text: string): Promise<unknown>;
}

/** The client that a pool lends, or the `Client` itself. */
export type PgTransaction<Database> = Database extends
  { totalCount: number; connect(): Promise<infer Client>; connect(callback: never): void } ? Client
  : Database;

interface PgClient {
  query(...args: unknown[]): Promise<{ command: string; rows: unknown[] }>;
  connect(...args: unknown[]): Promise<PgClient>;
  release(isBroken?: boolean): void;
  end(): Promise<void>;
}

/** One view for each client of a pool, since libraries know a connection by its identity. */
const borrowed = /* @__PURE__ */ sharedState(
  "transactions.borrowed",
  /* @__PURE__ */ new WeakMap<object, PgClient>(),
);

const BOUNDARY = /^\s*(begin|start|commit|end|rollback|abort)(?:\s+(?:work|transaction))?[\s;]*$/i;

/** What follows BEGIN. Drizzle's settings may ask for DEFERRABLE. */
export function modeText({ isolation, settings }: FullMode): string {
  const { deferrable } = Object(settings);
  return [isolation && `isolation level ${isolation}`, deferrable && "deferrable"].filter(Boolean)
    .join(" ");
}

/** After a failed statement, PostgreSQL answers COMMIT with ROLLBACK and no error. */
export function ensureCommitted({ command }: { command?: string }): void {
  if (command !== "COMMIT") throw new Error("Cannot commit: the transaction is aborted");
}

/** The limits of a pool of pg or mysql2, which other libraries stand on too. */
export function limitsOf(pool: unknown): PoolLimits {
  const { options, config } = Object(pool);
  return {
    size: options?.max ?? config?.connectionLimit,
    timeoutMs: options?.connectionTimeoutMillis,
  };
}

/** Besides promises, pg has callbacks, and objects such as cursors that it hands straight back. */
function queryOnPg(admit: Admit, query: Callable, args: unknown[]): unknown {
  const text = textOf(args[0]);
  const config: Record<string, unknown> = Object(args[0]);
  if (typeof config.submit === "function") return admit(text, () => query(...args), "cursor");
  const callback = args.findLast((arg) => typeof arg === "function") ?? config.callback;
  if (typeof callback !== "function") return sendOrReject(admit, text, () => query(...args));

  const values = args[1] === callback ? undefined : args[1];
  const answer = sendOrReject(admit, text, () =>
    new Promise((resolve, reject) => {
      query(args[0], values, (error: unknown, result: unknown) => {
        if (error) reject(error);
        else resolve(result);
      });
    }));
  (answer as Promise<unknown>).then((result) => callback(null, result), callback as Callable);
}

function queryBy(route: Route<PgClient>, outside: PgClient, args: unknown[]): unknown {
  let target = outside;
  const admit: Admit = (text, send, manner) =>
    route.admit(text, (connection) => (target = connection ?? outside, send()), manner);
  return queryOnPg(admit, (...sent) => target.query(...sent), args);
}

/**
 * What `connect` gives inside a transaction. Its own BEGIN and COMMIT join, as a transactional call
 * does, and after its ROLLBACK the transaction can only roll back.
 */
function lend(route: Route<PgClient>): PgClient {
  const connection = route.connection!;
  function query(...args: unknown[]): unknown {
    const [, word] = BOUNDARY.exec(textOf(args[0])) ?? [];
    if (!word) return queryBy(route, connection, args);
    if (/rollback|abort/i.test(word)) route.rollBackJoined();
    // The empty statement is answered even after a failure.
    return queryBy(route, connection, ["", ...args.filter((arg) => typeof arg === "function")]);
  }
  return overriding(connection, { query, release() {} });
}

function connect(route: Route<PgClient>, pool: PgClient): Promise<PgClient> {
  if (route.root) return (async () => lend(route.pin()))();
  return pool.connect().then((client) => {
    const admit: Admit = (_, send) => (route.refuseOwnConnection(), send());
    const send: Callable = (...args) => client.query(...args);
    const query: Callable = (...args) => queryOnPg(admit, send, args);
    if (!borrowed.has(client)) borrowed.set(client, overriding(client, { query }));
    return borrowed.get(client)!;
  });
}

function handleOf(route: Route<PgClient>): unknown {
  const root = route.root!;
  return standIn(route.connection!, (key, method, args) => {
    if (key === "release") refuseToEnd(root);
    return key === "query" ? queryOnPg(admitTo(root), method, args) : method(...args);
  });
}

export function pgDriver(given: unknown): Driver<PgClient> {
  const what = "a pg Pool or Client";
  const database = databaseIn<PgClient>(given, what, ["connect", "query", "on"]);
  const isPool = "totalCount" in database;
  // A connection of mysql2 has the same three methods.
  if (!isPool && !("connectionParameters" in database)) {
    throw refusal("make a runner", `expected ${what}`, given);
  }
  const methods = isPool ? ["query", "connect"] : ["query"];
  const bare = unpatched(database, methods);

  const clientOf = (route: Route<PgClient>): object =>
    overriding(database, {
      query: (...args: unknown[]) => queryBy(route, bare, args),
      ...isPool && {
        connect(callback?: Callable): unknown {
          const client = connect(route, bare);
          if (!callback) return client;
          client.then(
            (lent) => callback(undefined, lent, lent.release),
            (error) => callback(error, undefined, () => {}),
          );
        },
      },
    });

  return {
    database,
    dialect: "PostgreSQL",
    single: isPool ? undefined : "a pg Client",
    limits: () => limitsOf(database),
    query: async (client, sql, values) => (await client.query(sql, values)).rows,
    clientOf,
    handleOf,

    takeOver(route): void {
      const client = clientOf(route);
      surviveLostConnections(database);
      patch(database, methods, () => client);
    },

    async transact(work, mode): Promise<void> {
      const client = isPool ? await bare.connect() : bare;
      let isBroken = false;
      try {
        await client.query(`begin ${modeText(mode)}`.trim());
        await work(client);
        ensureCommitted(await client.query("commit"));
      } catch (error) {
        await client.query("rollback").catch(() => isBroken = true);
        throw error;
      } finally {
        if (isPool) client.release(isBroken);
        else if (isBroken) await client.end();
      }
    },
  };
}

/**
 * A runner for a `pg` `Pool`, or for a connected `Client`, on which calls are queued. Inside a
 * transaction, `connect()` returns that transaction's connection.
 *
 * @example
 * ```ts
 * import { pgRunner } from "callweave/transactions";
 * import pg from "pg";
 *
 * const runner = pgRunner(new pg.Pool(), { isolation: "repeatable read" });
 * export const addUser = (name: string) =>
 *   runner.client.query("insert into users values ($1)", [name]);
 * ```
 */
export function pgRunner<Database extends PgDatabase>(
  pool: Database,
  options?: RunnerOptions,
): DatabaseRunner<Database, PgTransaction<Database>> {
  return createRunner(pgDriver(pool), options);
}
