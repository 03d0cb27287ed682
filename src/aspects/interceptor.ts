import * as v from "valibot";
import type { Aspect, Call, Outcome } from "../core/mod.ts";
import {
  asGuard,
  check,
  checkAspectOptions,
  type Placement,
  receivedWord,
  refusal,
} from "../support/options/mod.ts";
import { andThen, attempt } from "../support/values.ts";
import { chainOf } from "../core/values.ts";
import { VetoError } from "./veto-error.ts";

/** The steps of an interceptor. All get the same `call` object. */
export interface InterceptorSteps {
  /**
   * Returns `true` to allow the call. `false` throws a {@link VetoError}, and any other value a
   * `TypeError`.
   */
  readonly preHandle?: (call: Call) => boolean | PromiseLike<boolean>;
  /** Runs after success, with the awaited result. */
  readonly postHandle?: (call: Call, result: unknown) => unknown;
  /**
   * Runs on success or failure, if this `preHandle` allowed the call.
   *
   * @remarks If it throws, the others still run. The call then throws that error, or an
   * `AggregateError` if there are several, the method's own included.
   */
  readonly afterCompletion?: (call: Call, outcome: Outcome) => unknown;
}

type Chain = readonly InterceptorSteps[];

/**
 * An aspect made of one interceptor or a chain. It runs each `preHandle`, the method, and then each
 * `postHandle` and each `afterCompletion` in reverse order. The options are `pointcut`, `order`,
 * `name` and `required`, as in {@link Aspect}.
 *
 * @remarks On an async method every step is awaited. Separate `interceptor()` calls nest like any
 * aspects: the inner `afterCompletion` runs before the outer `postHandle`.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { interceptor } from "callweave/aspects";
 * import { currentContext, withContext } from "callweave/context";
 *
 * const adminOnly = interceptor({
 *   preHandle: () => currentContext().actor === "admin",
 *   afterCompletion: (call, outcome) => console.log(call.method, outcome.ok),
 * }, { pointcut: "remove*" });
 * const users = aspect({ removeAll() {} }, { use: [adminOnly] });
 * withContext({ actor: "admin" }, () => users.removeAll()); // removeAll true
 * ```
 */
export function interceptor(
  steps: InterceptorSteps | readonly InterceptorSteps[],
  options: Placement = {},
): Aspect {
  const chain: Chain = [steps].flat();
  checkChain(chain, options);
  const { name = "interceptor", pointcut = "*", order, required } = options;
  return asGuard({
    name,
    pointcut,
    required,
    order,
    before: (call) => enter(chain, 0, call),
    afterReturning: (call, result) => handleResult(chain, chain.length, call, result),
    after: (call, outcome) => complete(chain, chain.length, call, outcome, []),
  });
}

function enter(chain: Chain, index: number, call: Call): unknown {
  if (index === chain.length) return;
  const steps = chain[index]!;
  return attempt(
    () =>
      steps.preHandle && andThen<unknown>(steps.preHandle(call), (answer) => obey(answer, call)),
    () => enter(chain, index + 1, call),
    (error) =>
      andThen(complete(chain, index, call, { ok: false, error }, []), () => {
        throw error;
      }),
  );
}

function obey(answer: unknown, { name, method }: Call): void {
  if (answer === true) return;
  if (answer === false) throw new VetoError("The call is not allowed");
  const kind = answer === null ? "null" : typeof answer;
  throw new TypeError(
    `Cannot call ${name}.${String(method)}: preHandle must give true or false, got ${kind}. ` +
      "Only true lets the call pass",
  );
}

function handleResult(chain: Chain, count: number, call: Call, result: unknown): unknown {
  if (!count) return;
  const done = chain[count - 1]!.postHandle?.(call, result);
  return andThen(done, () => handleResult(chain, count - 1, call, result));
}

/** Cleans up after the first `count`. One that fails stops no other, and hides no error. */
function complete(
  chain: Chain,
  count: number,
  call: Call,
  outcome: Outcome,
  failures: unknown[],
): unknown {
  if (count) {
    return attempt(
      () => chain[count - 1]!.afterCompletion?.(call, outcome),
      () => complete(chain, count - 1, call, outcome, failures),
      (error) => complete(chain, count - 1, call, outcome, [...failures, error]),
    );
  }
  if (!failures.length) return;
  const errors = [...new Set(outcome.ok ? failures : [outcome.error, ...failures])];
  if (errors.length === 1) throw errors[0];
  throw new AggregateError(errors, `Cannot clean up after ${call.name}.${String(call.method)}`);
}

/** What a step may be called by mistake. Other members are the interceptor's own business. */
const lookalikes = {
  preHandle: /^(?:pre_?hand|before$)/i,
  postHandle: /^(?:post_?hand|afterReturning$)/i,
  afterCompletion: /^after(?:_?com|$)/i,
};

function checkChain(chain: Chain, options: Placement): void {
  const action = "make an interceptor";
  checkAspectOptions(action, options);
  if (!chain.length) throw refusal(action, "the chain must not be empty", chain);
  const names = ["preHandle", "postHandle", "afterCompletion"] as const;
  for (const steps of chain) {
    if (!names.some((name) => steps?.[name])) {
      throw refusal(action, `it needs one of ${names.join(", ")}`, steps);
    }
    const members = chainOf(steps).flatMap(Object.getOwnPropertyNames);
    for (const name of names) {
      check(action, v.optional(v.function()), steps[name], { name });
      const misspelled = !(name in steps) && members.find((key) => lookalikes[name].test(key));
      if (misspelled) throw refusal(action, `the step is called ${name}`, misspelled, receivedWord);
    }
    // Here they would be ignored, and a guard would apply to the wrong methods.
    const stray = ["pointcut", "order", "required"].find((key) => key in steps);
    const rule = stray === "required"
      ? "required belongs in the second argument"
      : "pointcut and order belong in the second argument";
    if (stray) throw refusal(action, rule, stray, receivedWord);
  }
}
