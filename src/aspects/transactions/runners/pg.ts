import type { Callable } from "../../../core/values.ts";
import { queryOnPg, standIn } from "../client.ts";
import type { FullMode } from "../mode.ts";
import { type Admit, textOf } from "../statements.ts";
import { overriding } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  type Driver,
  type RunnerOptions,
} from "./runner.ts";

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
  on(event: "error", listener: () => void): unknown;
  off(event: "error", listener: () => void): unknown;
  release(isBroken?: boolean): void;
}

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
    return overriding(client, { query: (...args: unknown[]) => queryOnPg(admit, send, args) });
  });
}

export function pgDriver(given: unknown): Driver<PgClient> {
  const database = databaseIn<PgClient>(given, "a pg Pool or Client", ["connect", "query", "on"]);
  const isPool = "totalCount" in database;
  return {
    database,
    dialect: "PostgreSQL",
    single: isPool ? undefined : "a pg Client",
    query: async (client, sql, values) => (await client.query(sql, values)).rows,
    handleOf: standIn,

    async transact(work, mode): Promise<void> {
      const client = isPool ? await database.connect() : database;
      let isBroken = false;
      // A borrowed client that loses its connection ends the process, unless someone listens.
      const onError = (): void => void (isBroken = true);
      client.on("error", onError);
      try {
        await client.query(`begin ${modeText(mode)}`.trim());
        await work(client);
        ensureCommitted(await client.query("commit"));
      } catch (error) {
        await client.query("rollback").catch(onError);
        throw error;
      } finally {
        client.off("error", onError);
        if (isPool) client.release(isBroken);
      }
    },

    clientOf: (route) =>
      overriding(database, {
        query: (...args: unknown[]) => queryBy(route, database, args),
        ...isPool && {
          connect(callback?: Callable): unknown {
            const client = connect(route, database);
            if (!callback) return client;
            client.then(
              (lent) => callback(undefined, lent, lent.release),
              (error) => callback(error, undefined, () => {}),
            );
          },
        },
      }),
  };
}

/**
 * A runner for a `Pool` of `pg`, or for a connected `Client`, whose calls are then queued. Inside a
 * transaction, `runner.client.connect()` lends that transaction's connection.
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
