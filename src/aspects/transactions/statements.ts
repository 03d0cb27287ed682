// Every statement passes here. It goes to the transaction in which its work began, or is refused.
import { Mutex } from "../../support/mutex.ts";
import { attempt } from "../../support/values.ts";
import { tellsOfAbort } from "../../support/errors/mod.ts";
import { bindCursor } from "./cursors.ts";
import { inScopes, isPromise, originalScopes, type Scope, trackIn } from "./scope.ts";
import { effectOf } from "./sql-text.ts";

const ACTION = "send a statement";

/**
 * The kinds of statement that cannot wait: a `"sync"` one, and a `"cursor"`, which is handed back at
 * once and reports a failure only to its own reader.
 */
export type StatementKind = "sync" | "cursor";

/** Calls `send`, which sends `text`, if and when that may be. */
export type Admit = (text: string, send: () => unknown, kind?: StatementKind) => unknown;

/** A statement is text, a tagged template, or an object that holds the text. */
export function textOf(statement: unknown): string {
  if (Array.isArray(statement)) return statement.join(" ? ");
  const { text, sql } = Object(statement);
  return [statement, text, sql].find((each) => typeof each === "string") ?? "";
}

/** The running code's place in the transaction `root`, if its async context has one. */
export const originIn = (root: Scope): Scope | undefined =>
  originalScopes().find((scope) => scope.root === root);

/** Where a statement of the running code belongs. It throws if that takes no more. */
export function openScopeIn(root: Scope): Scope {
  const scope = originIn(root) ?? root;
  if (root.fence && scope.isCommitted) throw new Error(`Cannot ${ACTION}: ${root.fence}`);
  scope.ensureOpen(ACTION);
  return scope;
}

/** The transaction has been rolled back under us. A further statement would be in autocommit. */
export function noteRollback(root: Scope, cause?: unknown): void {
  root.veto(`it was rolled back by ${cause ? "the database" : "its own work"}`, cause);
  root.state = "failed";
  root.isLost = true;
}

/** A commit halfway would store half of a call that may yet fail. */
export function refuseToEnd(root: Scope, isImplicit = false): never {
  root.ensureOpen("end the transaction");
  const error = new Error(
    isImplicit
      ? `Cannot ${ACTION}: MySQL commits the open transaction before one of this kind, such as ` +
        "TRUNCATE, ALTER or LOCK. Send it outside the transactional method"
      : "Cannot end the transaction here: it commits when its transactional method returns. " +
        'Use the propagation "requiresNew" for work that must commit by itself',
  );
  root.veto("its work tried to end the transaction", error);
  throw error;
}

/**
 * SQLite gives up the whole transaction at some failures, such as a full disk or OR ROLLBACK. BEGIN
 * succeeds only then, and leaves the runner something to roll back.
 */
export function checkSqliteRollback(
  root: Scope,
  send: (sql: string) => unknown,
  cause: unknown,
): unknown {
  return attempt(() => send("begin"), () => noteRollback(root, cause), () => {});
}

/** So does MySQL, as at a deadlock. A savepoint can be released only in a transaction. */
async function checkMysqlRollback(root: Scope, cause: unknown): Promise<void> {
  try {
    await execute(root, "savepoint callweave_check");
    await execute(root, "release savepoint callweave_check");
  } catch {
    noteRollback(root, cause);
  }
}

function noteFailure(scope: Scope, error: unknown): unknown {
  const { root, dialect } = scope;
  if (dialect === "SQLite") return checkSqliteRollback(root, (sql) => execute(root, sql), error);
  if (dialect === "MySQL") return checkMysqlRollback(root, error);
  if (!scope.failure || !tellsOfAbort(error)) scope.failure = error;
}

/**
 * Sends a statement once the one before it is answered. On MySQL and SQLite, one that was queued
 * in the driver behind a failure that ends the transaction would run in autocommit.
 */
function afterLastStatement(root: Scope, send: () => unknown): Promise<unknown> {
  const scopes = [...originalScopes()];
  return (root.statementMutex ??= new Mutex()).run(() => {
    if (root.isLost || !root.client) root.ensureOpen(ACTION);
    return inScopes(root.sendingIn = scopes, send);
  });
}

function watch(scope: Scope, text: string, isWrite: boolean, answer: unknown): unknown {
  if (!isPromise(answer)) return answer;
  const { root } = scope;
  return answer.then((result) => {
    root.hasWritten = (root.hasWritten || isWrite) && !/read[\s_]+only/i.test(text);
    return result;
  }, async (error) => {
    await noteFailure(scope, error);
    throw error;
  });
}

/**
 * Calls `send`, which sends `text` in the transaction `root`, or throws. While a savepoint of other
 * work is open the statement waits, or is refused if its kind cannot wait.
 */
export function admit(
  root: Scope,
  text: string,
  send: () => unknown,
  kind?: StatementKind,
): unknown {
  const origin = originIn(root);
  const scope = openScopeIn(root);
  const effect = effectOf(text, root.dialect);
  if (effect === "escape" || effect === "implicit commit") refuseToEnd(root, effect !== "escape");
  if (effect === "rollback") noteRollback(root);

  const { owner } = scope;
  function sendWatched(): unknown {
    const answer = send();
    if (kind === "cursor") {
      owner.hasUnwatchedStatement = true;
      attempt(() => answer, (cursor) => bindCursor(owner, cursor), () => {});
    }
    return watch(owner, text, effect === "write", answer);
  }
  function sendNow(): unknown {
    // A hook of the library, such as TypeORM's `beforeQuery`, must not wait for its own statement.
    const canWait = !kind && effect !== "rollback" && originalScopes() !== root.sendingIn;
    const answer = canWait && root.dialect !== "PostgreSQL"
      ? afterLastStatement(root, sendWatched)
      : sendWatched();
    return isPromise(answer) ? trackIn(owner.statements, answer) : answer;
  }
  if (!owner.queue || owner.queue.isIdle || effect === "rollback") return sendNow();
  // With no origin it may be the nested call's own, which would wait for itself.
  if (!origin || kind) {
    throw new Error(
      `Cannot ${ACTION}: a nested call is running, and its rollback would undo this statement too. ` +
        `Await that call first`,
    );
  }
  return owner.enqueue(() => {
    scope.ensureOpen(ACTION);
    return sendNow();
  });
}

export const admitTo = (root: Scope): Admit => (...statement) => admit(root, ...statement);

/** A refusal comes as a failure of the statement would. */
export function sendOrReject(admit: Admit, text: string, send: () => unknown): unknown {
  let isSent = false;
  try {
    return admit(text, () => (isSent = true, send()));
  } catch (error) {
    if (isSent) throw error;
    return Promise.reject(error);
  }
}

/** Sends a statement of our own, unless the connection may be someone else's by now. */
export async function execute({ root }: Scope, sql: string): Promise<void> {
  root.ensureOpen(ACTION);
  await root.client!.session!.query(sql);
}

/**
 * After a failed statement PostgreSQL answers COMMIT with ROLLBACK and no error, unless the work has
 * gone back to a savepoint of its own. Only the server knows which.
 */
export async function isAborted(scope: Scope): Promise<boolean> {
  if (scope.dialect === "MySQL") await checkMysqlRollback(scope.root, new Error("A stream failed"));
  if (scope.dialect !== "PostgreSQL") return false;
  return await execute(scope, "select 1").then(() => false, tellsOfAbort);
}
