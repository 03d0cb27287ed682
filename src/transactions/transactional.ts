import type { Aspect, Call, Outcome } from "../core/mod.ts";
import { optionChecker, type Placement, placementKeys } from "../options/mod.ts";
import type { TransactionRunner } from "./current.ts";
import { runTransaction } from "./run.ts";
import { ensureFunction, openScope, returnHooks, type Scope } from "./scope.ts";

/** The options of {@link transactional}. The default `pointcut` is `"*"`. */
export interface TransactionalOptions extends Placement {
  /**
   * `"required"`, the default, joins an open transaction or begins one. `"requiresNew"` always
   * begins its own, on a second connection. `"mandatory"` only joins.
   */
  readonly propagation?: "required" | "requiresNew" | "mandatory";
  /** Whether an error rolls back. By default every one does. The caller gets it either way. */
  readonly rollbackOn?: (error: unknown) => boolean;
}

type RollbackOn = (error: unknown) => boolean;

const PROPAGATIONS = ["required", "requiresNew", "mandatory"];

function checkOptions(runner: unknown, options: TransactionalOptions): void {
  const action = "make a transactional aspect";
  ensureFunction(runner, action, "the runner");
  const check = optionChecker(action);
  check.keys("options", options, [...placementKeys, "propagation", "rollbackOn"]);
  check.oneOf("propagation", options.propagation ?? "required", PROPAGATIONS);
  check.callback("rollbackOn", options.rollbackOn);
}

function join(
  scope: Scope,
  label: string,
  proceed: () => unknown,
  rollbackOn: RollbackOn,
): unknown {
  function fail(error: unknown): never {
    const earlier = scope.veto;
    // Set first, so that it stands if `rollbackOn` throws.
    scope.veto ??= { reason: `${label} failed inside its transaction`, cause: error };
    if (!rollbackOn(error)) scope.veto = earlier;
    throw error;
  }
  let result;
  try {
    result = proceed();
  } catch (error) {
    fail(error);
  }
  // A lazy query is the caller's to start.
  if (!(result instanceof Promise)) return result;
  const watched = result.catch(fail);
  const forget = (): boolean => scope.joined.delete(settled);
  const settled: Promise<unknown> = watched.then(forget, forget);
  scope.joined.add(settled);
  // A promise of its own, so that a rejection that the caller ignores is still reported.
  return watched.then();
}

async function lead(
  scope: Scope,
  call: Call,
  proceed: () => unknown,
  rollbackOn: RollbackOn,
): Promise<Outcome> {
  let returned, value;
  try {
    value = await (returned = proceed());
  } catch (error) {
    if (rollbackOn(error)) throw error;
    return { ok: false, error };
  }
  if (typeof (returned as PromiseLike<unknown> | undefined)?.then !== "function") {
    throw refusal(call, "it returned no promise. Make it async, or leave it out of the pointcut");
  }
  for (const hook of returnHooks.get(call.event!) ?? []) hook(scope, value);
  return { ok: true, value };
}

const labelOf = (call: Call): string => `${call.name}.${String(call.method)}`;

const refusal = (call: Call, cause: string): TypeError =>
  new TypeError(`Cannot run ${labelOf(call)} in a transaction: ${cause}`);

/**
 * An aspect that runs async methods in a transaction: a return commits and a throw rolls back.
 * Nested calls with the same runner join it, and if one of them throws, it can only roll back.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { currentTransaction, transactional, type TransactionRunner } from "callweave/aspects";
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
  checkOptions(runner, options);
  const { name = "transactional", pointcut, order, propagation, rollbackOn = () => true } = options;
  return {
    name,
    pointcut,
    order,
    around(call, proceed): unknown {
      const label = labelOf(call);
      const open = propagation !== "requiresNew" && openScope(runner, `call ${label}`);
      if (open) return join(open, label, proceed, rollbackOn);
      if (propagation === "mandatory") {
        throw new Error(`Cannot call ${label}: it needs a transaction, and none is open`);
      }
      if (Object.prototype.toString.call(call.fn).includes("Generator")) {
        throw refusal(call, "a generator's body would run after the commit");
      }
      return runTransaction(runner, label, (scope) => lead(scope, call, proceed, rollbackOn));
    },
  };
}
