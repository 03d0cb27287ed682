// Finds the real end of a call, behind a promise, a generator, an Observable or a lazy query.
import { records } from "./advised.ts";
import { interceptSteps } from "./iterator.ts";
import { followObservable, isFreshObservable } from "./observable.ts";
import { isQueryBuilder } from "./query-builder.ts";
import { detour, type Manner, type RoutedCall, type Settle, type Step } from "./step.ts";
import { followPromise, followThenable } from "./thenable.ts";
import type { Call } from "./types/call.ts";
import { isGenerator, isPromiseLike, type Members } from "./values.ts";

export { ignoreEnd } from "./thenable.ts";

const sync: Manner = { isAsync: false };

/** Calls `settle` once the call that gave `result` has ended. Returns what the caller is to get. */
export function followResult(
  result: unknown,
  call: RoutedCall,
  settle: Settle,
  manner: Manner,
): unknown {
  if (manner.isAsync) return followPromise(result, call, settle, manner.present);
  if (typeof result === "object" && result !== null && isUnfinished(result, call, manner)) {
    return followUnfinished(result, call, settle, manner);
  }
  settle(call, true, result, false);
  return result;
}

/** The same for a call that threw. */
export function followError(error: unknown, call: Call, settle: Settle, manner: Manner): unknown {
  if (manner.isAsync) return followPromise(Promise.reject(error), call, settle);
  settle(call, false, error, false);
  throw error;
}

/**
 * A step that runs `next` between `start` and the `Settle` that this gives, if it gives one. It only
 * watches, and so follows a query builder to the query's end.
 */
export function watching(
  next: Step,
  { isAsync, present }: Manner,
  start: (call: Call) => Settle | undefined,
): Step {
  const manner = { isAsync, present, isWatching: true };
  return (call) => {
    const end = start(call);
    if (!end) return next(call);
    let result;
    try {
      result = next(call);
    } catch (error) {
      return followError(error, call, end, manner);
    }
    return followResult(result, call, end, manner);
  };
}

function isUnfinished(result: object, call: RoutedCall, manner: Manner): boolean {
  try {
    const isPending = isPromiseLike(result) || isLazy(result as Members, call.target, manner);
    return isPending && !call[detour]?.newTarget && !isNextInChain(result, call.target);
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
    return false;
  }
}

/** Nearly every result is data, so one member of each kind is looked for before its full check. */
function isLazy(result: Members, target: object, { isWatching }: Manner): boolean {
  if (result.constructor === Object) return false;
  if (result.next) return isGenerator(result);
  if (result.lift) return isFreshObservable(result, target);
  return !!(isWatching && (result.execute || result.dialect)) && isQueryBuilder(result);
}

/**
 * A builder that returns itself has finished this call. So has a method of a promise class that is
 * advised in place, whose own code could not work with a proxy of its instance.
 */
function isNextInChain(result: object, target: object): boolean {
  const prototype = Reflect.getPrototypeOf(result)!;
  return result === target || records.has(prototype) && prototype === Object.getPrototypeOf(target);
}

function followUnfinished(
  result: object,
  call: Call,
  settle: Settle,
  { present }: Manner,
): unknown {
  // A generator can be asked again after its end, and a lazy query awaited twice.
  let hasEnded = false;
  const settleOnce: Settle = (call, ok, value, canWait) => {
    if (hasEnded) return;
    hasEnded = true;
    return settle(call, ok, value, canWait);
  };
  // The caller may go on through `.exec()` or `for await`, and meet the outcome there.
  function followOn(next: unknown): unknown {
    if (isPromiseLike(next) || isQueryBuilder(next)) {
      return followThenable(next as object, { call, settle: settleOnce, present, followOn });
    }
    if (isFreshObservable(next)) return followObservable(next, call, settleOnce);
    if (isGenerator(next)) followGenerator(next, call, settleOnce);
    return next;
  }
  return followOn(result);
}

function followGenerator(generator: object, call: Call, settle: Settle): void {
  const settleAtEnd: Settle = (call, ok, step, canWait) => {
    if (!ok) return settle(call, false, step, canWait);
    const { done, value } = step as IteratorResult<unknown>;
    if (done) return settle(call, true, value, canWait);
  };
  interceptSteps(generator, (resume) => {
    let step;
    try {
      step = resume();
    } catch (error) {
      return followError(error, call, settleAtEnd, sync);
    }
    return followResult(step, call, settleAtEnd, sync);
  });
}
