// Where a library's own `transaction`, used as a runner, would report a commit that is none.
import { type Callable, readSafely } from "../../core/values.ts";
import { hasMethods } from "../../support/values.ts";

/** How to send plain SQL on a transaction of Drizzle, Kysely, Prisma or TypeORM. */
export function rawQueryOf(handle: unknown): ((sql: string) => Promise<unknown>) | undefined {
  const by = (key: string, wrap = (sql: string): unknown => sql) => async (sql: string) =>
    await (handle as Record<string, Callable>)[key]!(wrap(sql));
  if (hasMethods(handle, ["execute", "setTransaction"])) return by("execute");
  if (hasMethods(handle, ["executeQuery", "getExecutor"])) return by("executeQuery", kyselyQuery);
  if (hasMethods(handle, ["$queryRawUnsafe"])) return by("$queryRawUnsafe");
  if (hasMethods(handle, ["query", "getRepository"])) return by("query");
}

export const kyselyQuery = (sql: string, parameters: unknown[] = []): object => ({
  sql,
  parameters,
  query: { kind: "RawNode", sqlFragments: [sql], parameters: [] },
  queryId: { queryId: "callweave" },
});

/** Whether a sync SQLite connection, bare or in Drizzle, is in a transaction. Else `undefined`. */
function sqliteStateOf(handle: unknown): unknown {
  const connection = readSafely(readSafely(handle, "session"), "client") ?? handle;
  if (!hasMethods(connection, ["prepare", "exec"])) return;
  return readSafely(connection, "inTransaction") ?? readSafely(connection, "isTransaction");
}

/** bun:sqlite's `db.transaction(work)()` hands over no connection to ask. Only the stack tells. */
const isCalledByBunSqlite = (): boolean =>
  "Bun" in globalThis && /\bat transaction \(bun:sqlite\b/.test(new Error().stack ?? "");

/**
 * A sync `transaction` commits at the first `await` of its work. On SQLite this returns a promise to
 * await before the method starts, which rejects if that was enough to end the transaction.
 */
export function checkForHastyCommit(handle: unknown, label: string): Promise<void> | undefined {
  const isOnSqlite = typeof sqliteStateOf(handle) === "boolean";
  if (!isOnSqlite && !isCalledByBunSqlite()) return;
  return Promise.resolve().then(() => {
    if (sqliteStateOf(handle)) return;
    throw new TypeError(
      `Cannot run ${label} in a transaction: the runner commits before async work has ended, ` +
        `as db.transaction does on SQLite. Use sqliteRunner or drizzleRunner`,
    );
  });
}
