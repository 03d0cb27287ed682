import * as v from "valibot";
import { aroundAsStep } from "../support/steps.ts";
import type { Step } from "../core/internal.ts";
import type { Aspect, Call } from "../core/mod.ts";
import { isNativePromise } from "../core/values.ts";
import { isMarkedExpected } from "../support/errors/mod.ts";
import { hasMethods } from "../support/values.ts";
import { AsyncResource } from "../support/host/mod.ts";
import { check, checkAspectOptions, type Placement, satisfying } from "../support/options/mod.ts";
import { asyncKindOf } from "../reach/pointcut/internal.ts";
import { currentSignal, withSignal } from "../support/current-signal.ts";
import { placementOf } from "./placement/mod.ts";

/** A resilience policy, such as one of cockatiel. */
export interface Policy {
  /** Runs `work` any number of times. */
  execute(
    work: (context: { signal: AbortSignal }) => Promise<unknown>,
    signal?: AbortSignal,
  ): PromiseLike<unknown>;
}

/**
 * The options of `withPolicy`. Without a `pointcut`, it covers the methods declared `async`, and
 * throws if another returns a promise.
 */
export interface PolicyOptions extends Placement {
  /**
   * Selects errors that are not retried and open no circuit. Default: those with `expected: true`,
   * and web frameworks' 4xx errors.
   */
  readonly isExpected?: (error: unknown, call: Call) => boolean;
}

/**
 * An aspect that runs methods under a cockatiel policy, such as retry, timeout or circuit breaker.
 * Those methods always return a promise. Put it outside `transactional`, so that each attempt has
 * its own transaction.
 *
 * @remarks An outer policy's signal is passed to inner ones. A call that waits in a bulkhead keeps
 * its own context and transaction, and listeners see all attempts as one call. A method that was
 * compiled for ES2016 still counts as declared `async`. One behind a plain wrapper does not, and
 * one in Babel's minified output may not.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { withPolicy } from "callweave/aspects";
 * import { handleAll, retry } from "cockatiel";
 *
 * let tries = 0;
 * const rates = aspect({
 *   async latest() {
 *     if (++tries < 3) throw new Error("Busy");
 *     return 1.08;
 *   },
 * }, { use: [withPolicy(retry(handleAll, { maxAttempts: 3 }))] });
 * console.log(await rates.latest()); // 1.08
 * ```
 */
export function withPolicy(policy: Policy, options: PolicyOptions = {}): Aspect {
  const action = "apply a policy";
  const canExecute = (given: Policy) => typeof given?.execute === "function";
  check(action, satisfying(canExecute, "it must have an execute() method"), policy);
  checkAspectOptions(action, options, { isExpected: v.optional(v.function()) });
  const { name = "policy", pointcut = "*", order, required } = options;
  const { isExpected = isMarkedExpected } = options;

  async function execute(call: Call, proceed: () => unknown): Promise<unknown> {
    // To the policy, an expected error is an answer like any other.
    let refusal: { error: unknown } | undefined;
    const work = async ({ signal }: { signal: AbortSignal }) => {
      try {
        return refusal ?? await withSignal(signal, proceed);
      } catch (error) {
        // An attempt that has timed out no longer speaks for the call.
        if (signal?.aborted || !isExpected(error, call)) throw error;
        return refusal = { error };
      }
    };
    // A bulkhead starts queued work from the call that ended, with its actor and its transaction.
    const caller = new AsyncResource("callweave.policy");
    let value;
    try {
      value = await policy.execute(
        (context) => caller.runInAsyncScope(() => work(context)),
        currentSignal(),
      );
    } catch (error) {
      if (!refusal) throw error;
    }
    if (refusal) throw refusal.error;
    return value;
  }

  if (options.pointcut !== undefined) return { name, pointcut, order, required, around: execute };
  const around: Aspect["around"] = aroundAsStep((next, callee) => {
    if (asyncKindOf(callee.info.fn) !== "function") {
      return placementOf(around, callee) === "method" ? refuseNotAsync : refusingPromises(next);
    }
    // A copy each time, so that a retry does not see what inner advice changed.
    return (call) => execute(call, () => next({ ...call, args: [...call.args] }));
  });
  return { name, pointcut, order, required, around };
}

/** A sync method must stay sync, and once it has returned a promise it is too late for a bulkhead. */
function refusingPromises(next: Step): Step {
  let hasReturnedPromise = false;
  return (call) => {
    if (hasReturnedPromise) refuseNotAsync(call);
    const result = next(call);
    if (!hasMethods(result, ["then"])) return result;
    hasReturnedPromise = true;
    // Nobody gets this promise. A lazy query is left alone, since `catch` would start it.
    if (isNativePromise(result)) result.catch(() => {});
    refuseNotAsync(call);
  };
}

function refuseNotAsync({ name, method }: Call): never {
  throw new TypeError(
    `Cannot apply a policy to ${name}.${String(method)}: it is not declared async. ` +
      "Declare it async, or give withPolicy a pointcut that says which methods it covers",
  );
}
