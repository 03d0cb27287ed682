// One step for a whole run of before and after advice, with no frame or promise for each layer.
import { followError, followResult, ignoreEnd } from "./results.ts";
import type { ResultOptions, Settle, Step } from "./model.ts";
import type { Aspect } from "./types/aspect.ts";
import type { Call } from "./types/call.ts";
import { isPromiseLike } from "./values.ts";

/** A part of an aspect: its `before`, or after-advice. */
export type Hook = { readonly before: Aspect } | { readonly settle: Settle };

/** Outermost first, in Spring's order: a veto skips the after-advice of its own aspect. */
export function hooksOf(aspect: Aspect): Hook[] {
  const hooks: Hook[] = [];
  if (aspect.before) hooks.push({ before: aspect });
  if (aspect.after) {
    hooks.push({
      settle: (call, ok, value) => aspect.after!(call, ok ? { ok, value } : { ok, error: value }),
    });
  }
  if (aspect.afterReturning || aspect.afterThrowing) {
    hooks.push({
      settle: (call, ok, value) =>
        ok ? aspect.afterReturning?.(call, value) : aspect.afterThrowing?.(call, value),
    });
  }
  return hooks;
}

/** The `before` advice among some hooks, as a linked list, which is faster to walk than an array. */
interface Before {
  readonly aspect: Aspect;
  readonly index: number;
  readonly next: Before | undefined;
}

/** Goes in through `hooks`, which are outermost first, and back out through those that it passed. */
export function beforeAndAfter(hooks: Hook[], next: Step, results: ResultOptions): Step {
  const firstBefore = hooks.reduceRight<Before | undefined>(
    (next, hook, index) => "before" in hook ? { aspect: hook.before, index, next } : next,
    undefined,
  );
  const settle = settleOf(hooks, results);

  function vetoed(before: Before, call: Call, error: unknown): unknown {
    return followError(
      error,
      call,
      settleOf(hooks.slice(0, before.index), results) ?? ignoreEnd,
      results,
    );
  }

  /** The hooks further in wait for the promise of `before`, and those further out follow the promise of that. */
  function delayed(before: Before, call: Call, pending: PromiseLike<unknown>): unknown {
    const inner = beforeAndAfter(hooks.slice(before.index + 1), next, {
      ...results,
      present: undefined,
    });
    const outer = settleOf(hooks.slice(0, before.index), results);
    const result = runAfter(pending, inner, call);
    return outer ? followResult(result, call, outer, results) : result;
  }

  return (call) => {
    let result;
    for (let before = firstBefore; before !== undefined; before = before.next) {
      try {
        result = before.aspect.before!(call);
      } catch (error) {
        return vetoed(before, call, error);
      }
      if (result !== undefined && isPromiseLike(result)) return delayed(before, call, result);
    }
    if (settle === undefined) return next(call);
    try {
      result = next(call);
    } catch (error) {
      return followError(error, call, settle, results);
    }
    return followResult(result, call, settle, results);
  };
}

async function runAfter(pending: PromiseLike<unknown>, step: Step, call: Call): Promise<unknown> {
  await pending;
  return await step(call);
}

/** The after-advice among `hooks`, innermost first. Nothing, if the call need not be followed. */
function settleOf(hooks: Hook[], results: ResultOptions): Settle | undefined {
  const settles = hooks.flatMap((hook) => "settle" in hook ? hook.settle : []);
  return settles.length > 0 ? settles.reduceRight(inTurn) : results.present && ignoreEnd;
}

/** What `inner` throws or rejects with is the outcome that `outer` sees. */
function inTurn(inner: Settle, outer: Settle): Settle {
  async function afterWaiting(pending: unknown, call: Call, ok: boolean, value: unknown) {
    try {
      await pending;
    } catch (error) {
      await outer(call, false, error, true);
      throw error;
    }
    await outer(call, ok, value, true);
  }

  return (call, ok, value, canWait) => {
    let pending;
    try {
      pending = inner(call, ok, value, canWait);
    } catch (error) {
      if (canWait) return afterWaiting(Promise.reject(error), call, ok, value);
      outer(call, false, error, false);
      throw error;
    }
    const mustWait = canWait && isPromiseLike(pending);
    return mustWait ? afterWaiting(pending, call, ok, value) : outer(call, ok, value, canWait);
  };
}
