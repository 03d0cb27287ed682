import { ensure } from "./ensure.ts";
import { observe, type Observer } from "./follow.ts";
import type { Match } from "./match.ts";
import type { Call } from "./types/call.ts";
import { type Callable, isFunction, isThenable } from "./values.ts";

/** The rest of a call, from some layer inward. */
export type Step = (call: Call, self: unknown) => unknown;

/** What a layer has to know about its method. */
export interface Shape extends Pick<Observer<unknown>, "isAsync" | "owner"> {
  readonly isAsyncGenerator: boolean;
}

export function observed(
  next: Step,
  { isAsync, owner }: Shape,
  onValue: Observer<Call>["onValue"] = () => {},
  onError: Observer<Call>["onError"] = () => {},
): Step {
  const observer = { isAsync, owner, onValue, onError };
  return (call, self) => observe(next, call, self, observer, call);
}

/** Makes a step of an `async` method return a promise and never throw, with no extra hop. */
function promised(step: Step, shape: Shape): Step {
  if (!shape.isAsync) return step;
  return (call, self) => {
    try {
      return Promise.resolve(step(call, self));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

function resumeAfter(guard: unknown, next: Step, call: Call, self: unknown, shape: Shape): unknown {
  const result = Promise.resolve(guard);
  if (!shape.isAsyncGenerator) return result.then(() => next(call, self));
  // A veto surfaces at the first `next()`, which may come much later.
  result.catch(() => {});
  return (async function* () {
    await result;
    return yield* next(call, self) as AsyncGenerator;
  })();
}

function withBefore(next: Step, before: (call: Call) => unknown, shape: Shape): Step {
  return promised((call, self) => {
    const guard = before(call);
    return guard && isThenable(guard)
      ? resumeAfter(guard, next, call, self, shape)
      : next(call, self);
  }, shape);
}

function withAround(next: Step, around: Callable, shape: Shape): Step {
  return promised((call, self) =>
    around(call, (args: unknown = call.args) => {
      ensure(Array.isArray(args), "proceed", "an array of arguments", args);
      // A copy each time, so that a retry does not see what inner advice changed.
      return next({ ...call, args: [...args] }, self);
    }), shape);
}

/** Puts one aspect around `inner`, in Spring's order. */
export function addLayer(inner: Step, { entry, verdict }: Match, shape: Shape): Step {
  const [around, before, afterReturning, afterThrowing, after] = entry.handlers;
  let step = inner;
  if (afterReturning || afterThrowing) step = observed(step, shape, afterReturning, afterThrowing);
  if (after) {
    step = observed(
      step,
      shape,
      (call, value) => after(call, { ok: true, value }),
      (call, error) => after(call, { ok: false, error }),
    );
  }
  if (before) step = withBefore(step, before, shape);
  if (around) step = withAround(step, around, shape);
  if (!isFunction(verdict)) return step;
  return promised((call, self) => (verdict(call) ? step : inner)(call, self), shape);
}
