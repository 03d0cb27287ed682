// postgres.js 3.4, and Bun's SQL which has its shape, as far as Drizzle uses them.
import { setImmediate } from "../../../support/host/mod.ts";
import { textOf } from "../statements.ts";
import { callOn, eachOf, overriding, patch, unpatched } from "./overriding.ts";
import { ensureCommitted, modeText } from "./pg.ts";
import type { Route } from "./route.ts";
import { databaseIn, type Driver } from "./runner.ts";

type PendingQuery = PromiseLike<unknown[] & { command?: string }>;

interface Sql {
  readonly options: { readonly max?: number };
  unsafe(...args: unknown[]): PendingQuery;
  begin(mode: string, work: (sql: Sql) => Promise<unknown>): Promise<unknown>;
}

export function postgresJsDriver(given: unknown): Driver<Sql> {
  const database = databaseIn<Sql>(given, "a client of postgres.js", ["unsafe", "begin"]);
  const bare = unpatched(database, ["unsafe", "begin"]);

  const clientOf = (route: Route<Sql>): object => ({
    options: database.options,
    unsafe(...args: unknown[]): object {
      const send = (pick: (query: PendingQuery) => unknown): Promise<unknown> =>
        route.send(textOf(args[0]), (sql) => pick((sql ?? bare).unsafe(...args)));
      return {
        then: (...callbacks: never[]) => send((query) => query).then(...callbacks),
        ...eachOf(["values", "raw"], (key) => send((query) => callOn(query, key, []))),
      };
    },
  });

  return {
    database,
    dialect: "PostgreSQL",
    limits: () => ({ size: database.options.max }),
    clientOf,
    takeOver(route): void {
      const client = clientOf(route);
      const inside = {
        // Drizzle always passes parameters. Without them it may be a fragment of a tagged query.
        unsafe: (...args: unknown[]) => callOn(args.length > 1 ? client : bare, "unsafe", args),
        begin: () => route.ensureOutside("call sql.begin", "Use the transaction of Drizzle"),
      };
      patch(database, ["unsafe", "begin"], () => route.root ? inside : bare);
    },
    query: async (sql, text, values = []) => await sql.unsafe(text, values),

    async transact(work, mode): Promise<void> {
      let [isCommitted, isOver] = [false, false];
      async function run(sql: Sql): Promise<void> {
        try {
          await work(sql);
          // postgres.js rolls back after any failed statement, even one that a savepoint has undone.
          // So we commit, and leave it an empty transaction to end.
          ensureCommitted(await sql.unsafe("commit and chain"));
          isCommitted = true;
        } catch (error) {
          // If the connection is lost, `begin` rejects by itself. To go on would have it write its
          // ROLLBACK to a socket that is gone, which ends the process.
          await new Promise((resume) => setImmediate(() => isOver || resume(undefined)));
          throw error;
        }
      }
      try {
        await bare.begin(modeText(mode), run);
      } catch (error) {
        if (!isCommitted) throw error;
      } finally {
        isOver = true;
      }
    },
  };
}

/** Its queries are tied to the pool when they are made, so none can be made in a transaction. */
export function fencePostgresJs(sql: object, route: Route<unknown>): object {
  function call(key: string, args: unknown[]): unknown {
    route.ensureOutside("use $client", "Use the execute method of Drizzle");
    return callOn(sql, key, args);
  }
  const methods = eachOf(["unsafe", "file", "begin", "transaction", "reserve", "notify"], call);
  return overriding(sql, methods, (args) => call("call", [undefined, ...args]));
}
