import { ensure } from "./ensure.ts";
import { observe, type Step } from "./observe.ts";
import type { Settle } from "./promise.ts";
import type { Verdict } from "./pointcut.ts";
import type { Aspect } from "./types/aspect.ts";

import { isFunction, isThenable } from "./values.ts";

/** Puts one aspect around `inner`, in Spring's order. */
export const addLayer = (inner: Step, aspect: Aspect, verdict: Verdict, isAsync: boolean): Step => {
  let step = inner;

  /** On an `async` method each step returns a promise and never throws, with no extra hop. */
  const add = (wanted: unknown, make: (next: Step) => Step): void => {
    if (!wanted) return;
    const added = make(step);
    step = !isAsync ? added : (call) => {
      try {
        return Promise.resolve(added(call));
      } catch (error) {
        return Promise.reject(error);
      }
    };
  };
  const addAfter = (wanted: unknown, settle: Settle): void =>
    add(wanted, (next) => (call) => observe(next, call, settle, isAsync));

  addAfter(
    aspect.afterReturning || aspect.afterThrowing,
    (call, ok, value) =>
      ok ? aspect.afterReturning?.(call, value) : aspect.afterThrowing?.(call, value),
  );
  addAfter(
    aspect.after,
    (call, ok, value) => aspect.after!(call, ok ? { ok, value } : { ok, error: value }),
  );
  add(aspect.before, (next) => (call) => {
    const guard = aspect.before!(call);
    return isThenable(guard) ? Promise.resolve(guard).then(() => next(call)) : next(call);
  });
  add(aspect.around, (next) => (call) =>
    aspect.around!(call, (args = call.args) => {
      ensure(Array.isArray(args), "an array", args);
      // A copy each time, so that a retry does not see what inner advice changed.
      return next({ ...call, args: [...args] });
    }));
  add(isFunction(verdict), (next) => (call) => ((verdict as Step)(call) ? next : inner)(call));
  return step;
};
