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

/** The options of {@link transactional}. */
export interface TransactionalOptions extends Placement, TransactionMode {
  /**
   * `"required"`, the default, joins an open transaction or begins one. `"requiresNew"` always
   * begins one, on another connection. `"mandatory"` throws if none is open. `"nested"` uses a
   * savepoint if one is open.
   */
  readonly propagation?: "required" | "requiresNew" | "mandatory" | "nested";
  /**
   * Whether an error rolls back. Default: all do, except a thrown redirect such as Next's.
   *
   * @remarks A redirect always commits, and this function is not asked. The caller gets the error
   * either way, or as the `cause` if the commit then fails.
   */
  readonly rollbackOn?: (error: unknown) => boolean;
  /**
   * With `"free"`, the default, a timer or promise that outlives the commit runs outside any
   * transaction. With `"refused"`, its use of the runner throws.
   *
   * @remarks `"refused"` applies to the whole transaction, even if only a joining call sets it.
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
 *
 * Call the undo as the call ends. An entry that is left keeps the call until a full collection.
 */
export function onOwnTransaction(start: CallStart, listener: BeginListener): () => void {
  beginListeners.set(start, [...beginListeners.get(start) ?? [], listener]);
  return () => {
    const others = beginListeners.get(start)?.filter((each) => each !== listener);
    if (others?.length) beginListeners.set(start, others);
    else beginListeners.delete(start);
  };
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
 * An aspect that runs async methods in a transaction: a return commits, and a throw rolls back.
 * Nested calls join the transaction, and if one throws, it can only roll back. Sync methods and
 * generators can join one, but throw if they would begin one.
 *
 * @remarks The transaction waits for its joined calls and statements, awaited or not. So when one
 * call in a `Promise.all` fails, the others finish before the rollback. A call that arrives during
 * the commit waits: after a commit it begins its own transaction, and after a rollback it throws.
 * Once an enclosing policy has timed out, the transaction rolls back even if the method returns.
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
