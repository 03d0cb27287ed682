// The way that every statement takes: into the transaction in which its work began, or nowhere.
import { attempt } from "../../support/values.ts";
import { codeOf, tellsOfAbort } from "../../support/errors/mod.ts";
import { adoptCursor } from "./cursors.ts";
import { holdIn, isPromise, originalScopes, type Scope } from "./scope.ts";
import { effectOf } from "./sql-text.ts";

/** MySQL's and Prisma's. The transaction is gone, and the next statement would be in autocommit. */
const DEADLOCKS: unknown[] = ["ER_LOCK_DEADLOCK", "P2034"];
const ACTION = "send a statement";

/**
 * What cannot wait for its turn: a `"sync"` statement, and a `"cursor"`, which is handed back at once
 * and whose failure only its own code hears of.
 */
export type Manner = "sync" | "cursor";

/** Calls `send`, which sends `text`, if and when that may be. */
export type Admit = (text: string, send: () => unknown, manner?: Manner) => unknown;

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

/** The work has sent a rollback of its own. Whatever it sent next would be in autocommit. */
export function noteRollback(root: Scope): void {
  root.veto("it was rolled back by its own work");
  root.state = "failed";
}

/** A commit halfway would store half of a call that may yet fail. */
export function refuseToEnd(root: Scope): never {
  root.ensureOpen("end the transaction");
  const error = new Error(
    "Cannot end the transaction here: it commits when its transactional method returns. " +
      'Use the propagation "requiresNew" for work that must commit by itself',
  );
  root.veto("its work tried to end the transaction", error);
  throw error;
}

/** Other databases carry on after a failed statement, and may not understand our question. */
const isFromPostgres = (error: unknown): boolean =>
  typeof (error as { severity?: unknown } | undefined)?.severity === "string";

/**
 * SQLite gives up the whole transaction at some failures, such as a full disk or OR ROLLBACK. BEGIN
 * succeeds only then, and leaves the runner something to roll back.
 */
export function askIfSqliteGaveUp(root: Scope, send: (sql: string) => unknown): unknown {
  return attempt(() => send("begin"), () => noteRollback(root), () => {});
}

function noteFailure(scope: Scope, error: unknown): unknown {
  const { root, dialect } = scope;
  if (dialect === "SQLite") return askIfSqliteGaveUp(root, (sql) => execute(root, sql));
  if (dialect === "this database" && DEADLOCKS.includes(codeOf(error))) return noteRollback(root);
  if (dialect !== "PostgreSQL" && !isFromPostgres(error)) return;
  if (!scope.failure || !tellsOfAbort(error)) scope.failure = error;
}

function watch(scope: Scope, text: string, isWrite: boolean, answer: unknown): unknown {
  if (!isPromise(answer)) return answer;
  const { root } = scope;
  const watched = answer.then((result) => {
    root.hasWritten = (root.hasWritten || isWrite) && !/read[\s_]+only/i.test(text);
    return result;
  }, async (error) => {
    await noteFailure(scope, error);
    throw error;
  });
  return holdIn(scope.statements, watched);
}

/**
 * Calls `send`, which sends `text` in the transaction `root`, or throws. While a savepoint of other
 * work is open the statement waits, or is refused if its manner does not allow that.
 */
export function admit(root: Scope, text: string, send: () => unknown, manner?: Manner): unknown {
  const origin = originIn(root);
  const scope = openScopeIn(root);
  const effect = effectOf(text);
  if (effect === "escape") refuseToEnd(root);
  if (effect === "rollback") noteRollback(root);

  const { owner } = scope;
  function sendNow(): unknown {
    const answer = send();
    if (manner === "cursor") {
      owner.hasUnheardStatement = true;
      attempt(() => answer, (cursor) => adoptCursor(owner, cursor), () => {});
    }
    return watch(owner, text, effect === "write", answer);
  }
  if (!owner.lastInLine || effect === "rollback") return sendNow();
  // With no origin it may be the nested call's own, which would wait for itself.
  if (!origin || manner) {
    throw new Error(
      `Cannot ${ACTION}: a nested call is running, and its rollback would undo this statement too. ` +
        `Await that call first`,
    );
  }
  return owner.inTurn(() => {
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
  const { execute, ask } = root.client!;
  await (execute ?? ask)!(sql);
}

/**
 * After a failed statement PostgreSQL answers COMMIT with ROLLBACK and no error, unless the work has
 * gone back to a savepoint of its own. Only the server knows which.
 */
export function isAborted(scope: Scope): Promise<boolean> {
  return execute(scope, "select 1").then(() => false, tellsOfAbort);
}
