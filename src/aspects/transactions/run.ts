// One transaction or savepoint, from its beginning to the answer that its caller gets.
import { currentSignal } from "../../support/current-signal.ts";
import { isError } from "../../support/values.ts";
import type { Outcome } from "../../core/mod.ts";
import { setImmediate } from "../../support/host/mod.ts";
import { codeOf, wrapError } from "../../support/errors/mod.ts";
import type { TransactionRunner } from "./current.ts";
import { closeCursors } from "./cursors.ts";
import { type TransactionMode, whileReadOnly } from "./mode.ts";
import {
  currentScopes,
  inScopes,
  originalScopes,
  Scope,
  type Session,
  sources,
  trackIn,
} from "./scope.ts";
import { execute, isAborted } from "./statements.ts";

/** The call that a transaction or savepoint is made for. */
export interface Task {
  readonly label: string;
  /** Runs the method. It rejects to roll back; a failure that it resolves to is still committed. */
  run(scope: Scope): Promise<Outcome>;
}

interface Attempt {
  readonly scope: Scope;
  /** What the method threw, where `rollbackOn` let it pass. */
  committedError?: { readonly error: unknown };
  /** What the caller gets, known once the work has ended. */
  outcome?: Outcome;
}

/** Lets the code that awaited a call or a statement go on, since it may start another. */
const nextTurn = (): Promise<void> => new Promise((resume) => setImmediate(resume));

/** The method's error is the cause, so that it is not lost, but `code` says why there was no commit. */
function commitFailure(label: string, failure: unknown, committedError: unknown): Error {
  const start = `Cannot commit ${label}: `;
  const reason = isError(failure) ? failure.message : "the runner failed";
  const error = wrapError(reason.startsWith(start) ? reason : start + reason, committedError);
  const code = codeOf(failure);
  return code ? Object.assign(error, { code }) : error;
}

/** Waits for all that the method has left running, and closes the scope unless it cannot commit. */
async function prepareCommit(scope: Scope, label: string): Promise<void> {
  const { calls, statements, beforeCommitSteps } = scope;
  await nextTurn();
  for (;;) {
    const { rollbackReason, failure } = scope;
    if (calls.size || statements.size) {
      await Promise.all([...calls, ...statements]);
      await nextTurn();
    } else if (rollbackReason) {
      throw wrapError(`Cannot commit ${label}: ${rollbackReason.reason}`, rollbackReason.cause);
    } else if (failure || scope.hasUnwatchedStatement) {
      scope.failure = undefined;
      scope.hasUnwatchedStatement = false;
      if (!await isAborted(scope)) continue;
      throw wrapError(`Cannot commit ${label}: a statement failed, and so it is aborted`, failure);
    } else if (beforeCommitSteps.length && !scope.parent) {
      const { handle, session } = scope.client!;
      await beforeCommitSteps.shift()!(handle, session?.query);
    } else break;
  }
  scope.ensureOpen(`commit ${label}`);
  // After a timeout further out, the caller has been told of a failure, and may be trying again.
  currentSignal()?.throwIfAborted();
  scope.state = "committing";
}

/** Waits for running calls and statements, since the connection is about to go to someone else. */
async function prepareRollback(scope: Scope): Promise<void> {
  while (scope.calls.size) {
    await Promise.all(scope.calls);
    await nextTurn();
  }
  scope.state = "failed";
  closeCursors(scope);
  await Promise.all(scope.statements);
}

async function work(attempt: Attempt, task: Task): Promise<unknown> {
  const { scope } = attempt;
  try {
    // By the next tick the caller awaits us, and so is in the stack of an error that comes at once.
    await undefined;
    const outcome = await task.run(scope);
    if (!outcome.ok) attempt.committedError = outcome;
    await prepareCommit(scope, task.label);
    attempt.outcome = outcome;
    return outcome.ok ? outcome.value : undefined;
  } catch (error) {
    await prepareRollback(scope);
    attempt.outcome = { ok: false, error };
    throw error;
  } finally {
    scope.isWorkRunning = false;
  }
}

/** Runs the task through `runner`. It has committed only if its work and the runner both resolved. */
async function runThrough(
  runner: TransactionRunner,
  open: (handle: unknown) => Scope,
  task: Task,
): Promise<unknown> {
  const outer = currentScopes();
  const origins = originalScopes();
  let attempt: Attempt | undefined;
  function begin(handle: unknown): Promise<unknown> {
    attempt?.scope.end(false);
    const scope = open(handle);
    const next: Attempt = attempt = { scope };
    const others = origins.filter((each) =>
      each.runner !== scope.runner && !each.isOn(scope.source?.database)
    );
    return inScopes([...others, scope], () => work(next, task));
  }
  try {
    await new Promise((resolve, reject) => {
      // V8 finds an error's async callers along a single chain of promises, which a library would
      // break. So the chain from the work leads straight here, and the runner gets a promise apart.
      function start(handle: unknown): Promise<unknown> {
        const worked = new Promise((done, fail) => {
          // Given `done` itself, V8 would follow that into the runner.
          begin(handle).then((value) => done(value), fail).then(() => ended).then(resolve, reject);
        });
        // The caller hears of a runner that does not wait for it.
        worked.catch(() => {});
        return worked;
      }
      const ended: Promise<unknown> = inScopes(outer, async () => await runner(start));
      ended.then(resolve, reject);
    });
  } catch (error) {
    attempt?.scope.end(false);
    throw attempt?.committedError
      ? commitFailure(task.label, error, attempt.committedError.error)
      : error;
  }
  attempt?.scope.end(attempt.scope.state === "committing");
  if (!attempt?.outcome) {
    const fault = attempt ? "did not wait for" : "never called";
    throw new TypeError(`Cannot run ${task.label} in a transaction: the runner ${fault} its work`);
  }
  for (const step of attempt.scope.afterCommitSteps.splice(0)) await step();
  if (attempt.outcome.ok) return attempt.outcome.value;
  throw attempt.outcome.error;
}

function openSession(runner: unknown, session: Session, mode: TransactionMode): Scope {
  const { source, connection, lease } = session;
  const scope = Object.assign(new Scope(runner), { source, mode });
  lease.isIdle = () => scope.state === "open" && !scope.statements.size;
  // Making the handle may take the session.
  scope.client = { handle: undefined, session };
  scope.client = { handle: source.handleOf(scope, connection), session };
  return scope;
}

function runOnCustomRunner(runner: TransactionRunner, task: Task, mode: TransactionMode) {
  const outer = currentScopes();
  function open(handle: unknown): Scope {
    // It may wrap one of our runners, to retry say. That one's client must still join.
    const wrapped = originalScopes().findLast((each) =>
      each.client?.session && !outer.includes(each)
    );
    if (!wrapped) return Object.assign(new Scope(runner), { mode, client: { handle } });
    const scope = openSession(runner, wrapped.client!.session!, { ...wrapped.mode, ...mode });
    if (handle !== wrapped.client!.handle) scope.client = { ...scope.client, handle };
    return scope;
  }
  // A second parameter may be the runner's own business, such as a count of attempts.
  return runThrough(Object.keys(mode).length ? (work) => runner(work, mode) : runner, open, task);
}

export function runTransaction(
  runner: TransactionRunner,
  task: Task,
  mode: TransactionMode,
): Promise<unknown> {
  const source = sources.get(runner);
  if (!source) return runOnCustomRunner(runner, task, mode);
  const open = (session: unknown): Scope => openSession(runner, session as Session, mode);
  return runThrough((work) => source.begin(work, mode), open, task);
}

const depthOf = ({ parent }: Scope): number => parent ? depthOf(parent) + 1 : 1;

function savepointRunner(parent: Scope, label: string, turnsReadOnly: boolean): TransactionRunner {
  const savepoint = `savepoint callweave_${depthOf(parent)}`;
  const { session } = parent.root.client!;
  return async (work) => {
    await execute(parent, savepoint);
    try {
      const start = (): Promise<unknown> => work(undefined);
      await (turnsReadOnly ? whileReadOnly(parent.dialect!, session!.query, start) : start());
      await execute(parent, `release ${savepoint}`);
    } catch (error) {
      try {
        await execute(parent, `rollback to ${savepoint}`);
        await execute(parent, `release ${savepoint}`);
      } catch (cause) {
        parent.veto(`the work of ${label} could not be undone`, cause);
      }
      throw error;
    }
  };
}

/** Runs the task in a savepoint of the scope `origin`, once no other is open there. */
export function runNested(
  origin: Scope,
  task: Task,
  { readOnly }: TransactionMode,
): Promise<unknown> {
  const parent = origin.owner;
  return parent.enqueue(async () => {
    await Promise.all(parent.statements);
    origin.ensureOpen(`call ${task.label}`);
    const turnsReadOnly = readOnly === true && !parent.mode.readOnly;
    const mode = turnsReadOnly ? { ...parent.mode, readOnly } : parent.mode;
    const open = (): Scope => Object.assign(new Scope(parent.runner, parent), { mode });
    return await runThrough(savepointRunner(parent, task.label, turnsReadOnly), open, task);
  });
}

/** Runs sync `work` that the library has put in a savepoint of `origin`, so that its events follow. */
export function inSyncSavepoint(origin: Scope, work: () => unknown): unknown {
  const parent = origin.owner;
  const scope = new Scope(parent.runner, parent);
  const others = originalScopes().filter(({ root }) => root !== parent.root);
  try {
    const result = inScopes([...others, scope], work);
    if (scope.rollbackReason) parent.veto(scope.rollbackReason.reason, scope.rollbackReason.cause);
    scope.end(true);
    return result;
  } catch (error) {
    scope.end(false);
    throw error;
  } finally {
    for (const call of scope.calls) trackIn(parent.calls, call);
  }
}
