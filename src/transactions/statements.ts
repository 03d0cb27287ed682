// The way that every statement takes: into the transaction in which its work began, or nowhere.
import { codeOf } from "../postgres-errors/mod.ts";
import { holdIn, originalScopes, type Scope } from "./scope.ts";
import { effectOf } from "./sql-text.ts";

/** What PostgreSQL answers to every statement after one has failed. */
const ABORTED = "25P02";
const ACTION = "send a statement";

/** The running code's place in the transaction `root`, if its async context has one. */
export const originIn = (root: Scope): Scope | undefined =>
  originalScopes().find((scope) => scope.root === root);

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

function watch(scope: Scope, text: string, isWrite: boolean, answer: unknown): unknown {
  if (!(answer instanceof Promise)) return answer;
  const { root } = scope;
  const watched = answer.then((result) => {
    root.hasWritten = (root.hasWritten || isWrite) && !/read[\s_]+only/i.test(text);
    return result;
  }, (error) => {
    if (isFromPostgres(error) && !(scope.failure && error.code === ABORTED)) scope.failure = error;
    throw error;
  });
  return holdIn(scope.statements, watched);
}

/**
 * Calls `send`, which sends `text` in the transaction `root`, or throws. While a savepoint of other
 * work is open the statement waits, unless it is one that `send` hands back at once, as a cursor is.
 */
export function admit(root: Scope, text: string, send: () => unknown, isCursor = false): unknown {
  const origin = originIn(root);
  const scope = origin ?? root;
  scope.ensureOpen(ACTION);
  const effect = effectOf(text);
  if (effect === "escape") refuseToEnd(root);
  if (effect === "rollback") noteRollback(root);

  const { owner } = scope;
  owner.hasUnheardStatement ||= isCursor;
  const sendNow = (): unknown => watch(owner, text, effect === "write", send());
  if (!owner.lastInLine || effect === "rollback") return sendNow();
  // With no origin it may be the nested call's own, which would wait for itself.
  if (!origin || isCursor) {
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

/** Sends a statement of our own, unless the connection may be someone else's by now. */
export async function execute({ root }: Scope, sql: string): Promise<void> {
  root.ensureOpen(ACTION);
  await root.client!.execute!(sql);
}

/**
 * After a failed statement PostgreSQL answers COMMIT with ROLLBACK and no error, unless the work has
 * gone back to a savepoint of its own. Only the server knows which.
 */
export function isAborted(scope: Scope): Promise<boolean> {
  return execute(scope, "select 1").then(() => false, (error) => codeOf(error) === ABORTED);
}
