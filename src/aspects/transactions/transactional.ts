import * as v from "valibot";
import { isPromiseLike } from "../../core/values.ts";
import { sharedState } from "../../core/internal.ts";
import { isRedirect } from "../../support/errors/mod.ts";
import type { Aspect, Call, CallStart, Outcome } from "../../core/mod.ts";
import { asGuard, checkAspectOptions, oneOf, type Placement } from "../../support/options/mod.ts";
import { isColdObservable } from "../../support/lazy/mod.ts";
import { isGenerator } from "../../support/values.ts";
import { ensureFunction, fenceGenerator, type TransactionRunner } from "./current.ts";
import {
  combineModes,
  ensureJoinable,
  modeEntries,
  modeHints,
  type TransactionMode,
} from "./mode.ts";
import { withResultChecks } from "../../support/result-checks.ts";
import { runNested, runTransaction, type Task } from "./run.ts";
import {
  currentScopeOf,
  isPromise,
  type Scope,
  sources,
  trackIn,
  type Transaction,
} from "./scope.ts";

/** The options of {@link transactional}. The default `pointcut` is `"*"`. */
export interface TransactionalOptions extends Placement, TransactionMode {
  /**
   * `"required"`, the default, joins an open transaction or begins one. `"requiresNew"` always
   * begins its own, on a second connection. `"mandatory"` only joins. `"nested"` begins one or makes
   * a savepoint in the open one, so that its failure undoes only its own work and events.
   */
  readonly propagation?: "required" | "requiresNew" | "mandatory" | "nested";
  /**
   * Whether an error rolls back. By default every one does. The caller gets it either way,
   * as the `cause` if the commit then fails. A thrown redirect, as from Next's `redirect()`, is no
   * error: it commits, and this is not asked.
   */
  readonly rollbackOn?: (error: unknown) => boolean;
  /**
   * What becomes of a listener, timer or promise that outlives the commit. With `"free"`, the
   * default, it is in no transaction. With `"refused"`, `runner.client` and `currentTransaction`
   * throw there, so that no such work falls back on the pool. That holds for the whole transaction,
   * also where only a call that joins has it.
   */
  readonly lateWork?: "free" | "refused";
}

type RollbackOn = (error: unknown) => boolean;
type ReturnListener = (transaction: Transaction, result: unknown) => void;
type BeginListener = (transaction: Transaction) => ((outcome: Outcome) => void) | undefined;

const beginListeners = /* @__PURE__ */ sharedState(
  "transactions.beginListeners",
  new WeakMap<CallStart, BeginListener[]>(),
);

/**
 * Tells `listener` of each transaction or savepoint that is begun for the call that `start`
 * announced. What it returns is told how the method ended. Both run inside that transaction.
 */
export function onOwnTransaction(start: CallStart, listener: BeginListener): void {
  beginListeners.set(start, [...beginListeners.get(start) ?? [], listener]);
}

/**
 * If the call that `start` announced goes on to begin a transaction, tells `listener` inside it what
 * the method returned. The call's own `call:return` only comes after the commit.
 */
export function onReturnInTransaction(start: CallStart, listener: ReturnListener): void {
  onOwnTransaction(start, (transaction) => (outcome) => {
    if (outcome.ok && transaction === transaction.root) listener(transaction, outcome.value);
  });
}

const labelOf = (call: Call): string => `${call.name}.${String(call.method)}`;

const refusal = (call: Call, cause: string): TypeError =>
  new TypeError(`Cannot run ${labelOf(call)} in a transaction: ${cause}`);

function join(scope: Scope, call: Call, proceed: () => unknown, rollbackOn: RollbackOn): unknown {
  function fail(error: unknown): never {
    // It stands if `rollbackOn` throws.
    let isFatal = true;
    try {
      isFatal = rollbackOn(error);
    } finally {
      if (isFatal) scope.veto(`${labelOf(call)} failed inside its transaction`, error);
    }
    throw error;
  }
  let result;
  try {
    result = proceed();
  } catch (error) {
    fail(error);
  }
  // A lazy query is the caller's to start.
  return isPromise(result) ? trackIn(scope.owner.calls, result.catch(fail)) : result;
}

/** The work of a call that has a transaction or savepoint of its own. */
function taskOf(call: Call, proceed: () => unknown, rollbackOn: RollbackOn): Task {
  const label = labelOf(call);
  if (Object.prototype.toString.call(call.fn).includes("Generator")) {
    throw refusal(call, "a generator's body would run after the commit");
  }
  async function run(scope: Scope): Promise<Outcome> {
    const listeners = beginListeners.get(call.event!)?.map((listener) => listener(scope)) ?? [];
    function announce(outcome: Outcome): Outcome {
      for (const listener of listeners) listener?.(outcome);
      return outcome;
    }
    let returned, value;
    try {
      value = await (returned = proceed());
    } catch (error) {
      if (rollbackOn(error)) throw error;
      return announce({ ok: false, error });
    }
    if (isColdObservable(value)) {
      throw refusal(
        call,
        "it returned an Observable, which would run after the commit. Await it in the method",
      );
    }
    if (!isPromiseLike(returned)) {
      throw refusal(call, "it returned no promise. Make it async, or leave it out of the pointcut");
    }
    if (!scope.parent && isGenerator(value)) fenceGenerator(value, scope.runner, label);
    return announce({ ok: true, value });
  }
  return { label, run };
}

/** A custom runner that has no parameter for the mode would ignore it in silence. */
function modeOf(
  action: string,
  runner: TransactionRunner,
  asked: TransactionMode,
): TransactionMode {
  const source = sources.get(runner);
  const mode = combineModes(action, source?.dialect, source?.mode, asked);
  const [key] = Object.keys(mode);
  if (source || !key || runner.length > 1) return mode;
  throw new TypeError(
    `Cannot ${action}: a runner that does not declare (work, mode) can apply no mode, got "${key}"`,
  );
}

/**
 * An aspect that runs async methods in a transaction: a return commits and a throw rolls back.
 * Nested calls with the same runner join it, and if one of them throws, it can only roll back.
 *
 * The transaction waits for its joined calls and its statements, awaited or not, so when one call in
 * a `Promise.all` fails, the others finish before the rollback. A call that comes during the commit
 * waits for the outcome: it begins its own after a commit, and throws after a rollback. Inside a
 * policy whose timeout has passed, the transaction rolls back even if its method goes on to return.
 * Sync methods and generators can join a transaction, but not begin one.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { currentTransaction, transactional, type TransactionRunner } from "callweave/transactions";
 *
 * const saved: string[] = [];
 * const runner: TransactionRunner<string[]> = async (work) => {
 *   const draft: string[] = [];
 *   await work(draft);
 *   saved.push(...draft);
 * };
 * const notes = aspect({ add: async (text: string) => currentTransaction(runner)!.push(text) }, {
 *   use: [transactional(runner)],
 * });
 * await notes.add("Buy tea");
 * console.log(saved); // [ "Buy tea" ]
 * ```
 */
export function transactional<Transaction>(
  runner: TransactionRunner<Transaction>,
  options: TransactionalOptions = {},
): Aspect {
  const action = "make a transactional aspect";
  ensureFunction(runner, action, "the runner");
  checkAspectOptions(action, options, {
    propagation: v.nullish(oneOf(["required", "requiresNew", "mandatory", "nested"])),
    rollbackOn: v.optional(v.function()),
    lateWork: v.optional(oneOf(["free", "refused"])),
    ...modeEntries(),
  }, modeHints);
  const mode = modeOf(action, runner, options);
  const { name = "transactional", pointcut, order, required, propagation } = options;
  const rollbackOn: RollbackOn = (error) =>
    !isRedirect(error) && (!options.rollbackOn || options.rollbackOn(error));
  if (propagation === "requiresNew") sources.get(runner)?.expectNesting();

  function refusingLateWork(call: Call, proceed: () => unknown): unknown {
    return around(call, () => {
      currentScopeOf(runner)!.root.fence ??= "this work began in a transaction that has ended. " +
        "Await it in the transactional method, or do it in a transactional call";
      return proceed();
    });
  }

  function around(call: Call, proceed: () => unknown): unknown {
    return propagate(call, withResultChecks(call, proceed));
  }

  function propagate(call: Call, proceed: () => unknown): unknown {
    const scope = currentScopeOf(runner);
    // Only the outcome can tell whether this work is free, or the rest of a batch that has failed.
    if (scope?.root.state === "committing" && !scope.isRolledBack) {
      return scope.ended.then(() => propagate(call, proceed));
    }
    if (!scope || propagation === "requiresNew") {
      if (propagation !== "mandatory") {
        return runTransaction(runner, taskOf(call, proceed, rollbackOn), mode);
      }
      throw new Error(`Cannot call ${labelOf(call)}: it needs a transaction, and none is open`);
    }
    scope.ensureOpen(`call ${labelOf(call)}`);
    ensureJoinable(`call ${labelOf(call)}`, scope.owner, mode);
    const nest = (): unknown => runNested(scope, taskOf(call, proceed, rollbackOn), mode);
    if (propagation !== "nested") {
      // A savepoint can be read-only where its transaction is not.
      const turnsReadOnly = mode.readOnly && !scope.owner.mode.readOnly;
      return join(scope, call, turnsReadOnly ? nest : proceed, rollbackOn);
    }
    if (scope.root.client!.session) return nest();
    throw refusal(
      call,
      '"nested" needs a savepoint, which only a runner from callweave/transactions can make',
    );
  }
  return asGuard({
    name,
    pointcut,
    order,
    required,
    around: options.lateWork === "refused" ? refusingLateWork : around,
  });
}
