// Which failures of PostgreSQL, its drivers and the network are temporary, and how to outlive them.
import { sharedState } from "../../core/internal.ts";
import { hasMethods } from "../values.ts";

/** SQLSTATEs, under their names in PostgreSQL's appendix "PostgreSQL Error Codes". */
const TEMPORARY_STATES = [
  "08000", // connection_exception
  "08001", // sqlclient_unable_to_establish_sqlconnection
  "08003", // connection_does_not_exist
  "08004", // sqlserver_rejected_establishment_of_sqlconnection
  "08006", // connection_failure
  "08007", // transaction_resolution_unknown
  "08P01", // protocol_violation, which is PgBouncer's code for a lost server and for its timeouts
  "25006", // read_only_sql_transaction: a standby, until a failover is over
  "25P03", // idle_in_transaction_session_timeout
  "25P04", // transaction_timeout
  "40000", // transaction_rollback
  "40001", // serialization_failure, and a standby's conflict with recovery
  "40003", // statement_completion_unknown
  "40P01", // deadlock_detected
  "53000", // insufficient_resources
  "53100", // disk_full
  "53200", // out_of_memory
  "53300", // too_many_connections
  "55006", // object_in_use
  "55P03", // lock_not_available: lock_timeout
  "57000", // operator_intervention
  "57014", // query_canceled: statement_timeout
  "57P01", // admin_shutdown
  "57P02", // crash_shutdown
  "57P03", // cannot_connect_now: starting, stopping or recovering
  "57P05", // idle_session_timeout
  "58030", // io_error
  "72000", // snapshot_too_old
];

// ENOTFOUND is here because a container's name is gone from DNS while it restarts.
// deno-fmt-ignore
const TEMPORARY_SYSTEM_CODES = [
  "EADDRNOTAVAIL", "EAGAIN", "EAI_AGAIN", "ECONNABORTED", "ECONNREFUSED", "ECONNRESET", "EHOSTDOWN",
  "EHOSTUNREACH", "EMFILE", "ENETDOWN", "ENETRESET", "ENETUNREACH", "ENFILE", "ENOBUFS", "ENOTCONN",
  "ENOTFOUND", "EPIPE", "ETIMEDOUT", "ERR_SOCKET_CLOSED", "ERR_SOCKET_CONNECTION_TIMEOUT",
];

/** How the errors begin that pg, its pool and knex give no code. */
const TEMPORARY_MESSAGES = [
  "Connection terminated",
  "Client has encountered a connection error",
  "Query read timeout",
  "timeout expired",
  "timeout exceeded when trying to connect",
  "There was an error establishing an SSL connection",
  "Knex: Timeout acquiring a connection",
];

const ABORTED = "25P02"; // in_failed_sql_transaction
const MAX_CAUSES = 8;

/** An error and its causes, outermost first. Drizzle, for one, has the driver's error as `cause`. */
function causesOf(error: unknown): Record<string, unknown>[] {
  const found: Record<string, unknown>[] = [];
  for (let next = error; typeof next === "object" && next && found.length < MAX_CAUSES;) {
    found.push(next as Record<string, unknown>);
    // A host with several addresses fails with an AggregateError.
    next = next instanceof AggregateError ? next.errors[0] : (next as Error).cause;
  }
  return found;
}

/** The SQLSTATE or system code of an error, or of the nearest cause that has one. */
export function codeOf(error: unknown): string | undefined {
  // Prisma's failed COMMIT has only an `originalCode`.
  return causesOf(error).map(({ code, originalCode }) => code ?? originalCode)
    .find((code) => typeof code === "string");
}

/** Whether it is what PostgreSQL answers to every statement after one has failed. */
export function tellsOfAbort(error: unknown): boolean {
  // Bun's SQL has the SQLSTATE as `errno`, and Prisma in its message.
  return causesOf(error).some(({ code, errno, message }) =>
    code === ABORTED || errno === ABORTED || String(message).includes(`Code: \`${ABORTED}\``)
  );
}

/** An error that says more than its cause, and keeps its `code`, by which callers decide to retry. */
export function wrapError(message: string, cause: unknown): Error {
  const code = codeOf(cause);
  return Object.assign(new Error(message, { cause }), code === undefined ? {} : { code });
}

function isTemporary({ code, syscall, message }: Record<string, unknown>): boolean {
  // A server takes its Unix socket away while it restarts. A missing certificate stays missing.
  if (code === "ENOENT") return syscall === "connect";
  if (typeof code === "string") {
    return TEMPORARY_STATES.includes(code) || TEMPORARY_SYSTEM_CODES.includes(code);
  }
  return typeof message === "string" &&
    TEMPORARY_MESSAGES.some((start) => message.startsWith(start));
}

/**
 * Whether the same work may well succeed later, in a new transaction on a new connection. Where a
 * connection was lost during `COMMIT`, the first try may have been committed all the same.
 */
export function isPassingFailure(error: unknown): boolean {
  return causesOf(error).some(isTemporary);
}

interface Emitter {
  on(event: string, listener: (value: Emitter) => void): unknown;
}

const guarded = /* @__PURE__ */ sharedState(
  "errors.guardedConnections",
  /* @__PURE__ */ new WeakSet<object>(),
);

/**
 * A client of pg that loses its connection fails its queries, and also emits an `error`, as its pool
 * does for an idle one. With no listener that ends the process. So this listens to a pool or client
 * for good, and to each client before the pool hands it over: after an `await` it would be too late.
 */
export function surviveLostConnections(poolOrClient: unknown): void {
  const emitter = poolOrClient as Emitter;
  if (guarded.has(emitter) || !hasMethods(emitter, ["on"])) return;
  guarded.add(emitter);
  emitter.on("error", () => {});
  emitter.on("acquire", surviveLostConnections);
}
