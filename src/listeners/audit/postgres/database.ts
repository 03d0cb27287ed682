import { refusal } from "../../../support/options/mod.ts";
import { isPassingFailure } from "../../../support/errors/mod.ts";
import { outsideTransaction } from "../../../aspects/transactions/internal.ts";

/** Whatever runs a statement with parameters. */
export interface Session {
  /** Runs one statement. */
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

interface PooledSession extends Session {
  release(destroy?: boolean): void;
}

/** A `pg` pool or a PGlite. */
export type AuditDatabase =
  | Session & { connect(): Promise<PooledSession> }
  | Session & { transaction<Result>(work: (session: Session) => Promise<Result>): Promise<Result> };

/** Every column is read as text, so that no type parser of the application's has a say. */
export async function select<Row = Record<string, string | null>>(
  session: Session,
  text: string,
  values: unknown[] = [],
): Promise<Row[]> {
  return (await session.query(text, values)).rows as Row[];
}

export function checkDatabase(action: string, database: AuditDatabase): void {
  const { query, connect, transaction, escapeLiteral } = Object(database);
  const fits = typeof query === "function" && typeof (transaction ?? connect) === "function";
  if (!fits) throw refusal(action, "expected a pg Pool or a PGlite", database);
  if (escapeLiteral) {
    throw new TypeError(
      `Cannot ${action}: expected a pg Pool, got a single Client, on which the store's ` +
        `transactions would mix with yours`,
    );
  }
}

// The head must be read after the lock is won, whatever isolation is the default. A frozen process
// must not hold the lock for ever, and a commit must mean that the records are on disk.
const BEGIN = `begin isolation level read committed;
  set local idle_in_transaction_session_timeout = '30s';
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'`;

/** Never joins the audited call's transaction, whose rollback would take the records with it. */
export function inTransaction<Result>(
  database: AuditDatabase,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  return outsideTransaction(() => transact(database, work));
}

async function transact<Result>(
  database: AuditDatabase,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  if ("transaction" in database) return database.transaction(work);
  const session = await database.connect();
  let isBroken = false;
  try {
    await session.query(BEGIN);
    const result = await work(session);
    await session.query("commit");
    return result;
  } catch (error) {
    // After a failover the connection may lead to a standby, and a new one to the primary.
    isBroken = isPassingFailure(error);
    await session.query("rollback").catch(() => isBroken = true);
    throw error;
  } finally {
    session.release(isBroken);
  }
}

/** Runs `work` in a transaction that waits its turn among all that name the same `table`. */
export function inTurn<Result>(
  database: AuditDatabase,
  table: string,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  return inTransaction(database, async (session) => {
    // An advisory lock, since LOCK TABLE needs the right to update. The schema is left out because
    // one table may be named both with and without it.
    const name = `callweave audit ${table.split(".").at(-1)}`;
    await session.query("select pg_advisory_xact_lock(hashtextextended($1, 0))::text", [name]);
    return work(session);
  });
}
