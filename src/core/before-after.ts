// One step for a whole run of before and after advice, with no frame or promise for each layer.
import { followError, followResult } from "./follow.ts";
import type { Manner, Settle, Step } from "./step.ts";
import type { Aspect } from "./types/aspect.ts";
import type { Call } from "./types/call.ts";
import { isPromiseLike } from "./values.ts";

/** A part of an aspect. `"outcome"` is its `afterReturning` and `afterThrowing`. */
export interface Hook {
  readonly aspect: Aspect;
  readonly kind: "before" | "after" | "outcome";
}

/** Outermost first, in Spring's order: a veto skips the after-advice of its own aspect. */
export function hooksOf(aspect: Aspect): Hook[] {
  const hooks: Hook[] = [];
  if (aspect.before) hooks.push({ aspect, kind: "before" });
  if (aspect.after) hooks.push({ aspect, kind: "after" });
  if (aspect.afterReturning || aspect.afterThrowing) hooks.push({ aspect, kind: "outcome" });
  return hooks;
}

/** Goes in through `hooks`, which are outermost first, and back out through those that it passed. */
export function beforeAndAfter(hooks: Hook[], next: Step, manner: Manner): Step {
  const afterHooks = hooks.filter(({ kind }) => kind !== "before").reverse();
  const settle = afterHooks.length > 0 || manner.present ? settleWith(afterHooks) : undefined;
  const guards = hooks.flatMap(({ aspect, kind }, index) =>
    kind === "before" ? { aspect, index } : []
  );

  /** A guard threw, or gave a promise. Only the hooks further out see what comes of that. */
  function interrupted(index: number, call: Call, outcome: Step): unknown {
    const outer = hooks.slice(0, index).filter(({ kind }) => kind !== "before");
    return beforeAndAfter(outer, outcome, manner)(call);
  }

  function vetoed(index: number, call: Call, error: unknown): unknown {
    return interrupted(index, call, () => {
      if (manner.isAsync) return Promise.reject(error);
      throw error;
    });
  }

  function delayed(index: number, call: Call, guard: PromiseLike<unknown>): unknown {
    const rest = beforeAndAfter(hooks.slice(index + 1), next, { isAsync: manner.isAsync });
    return interrupted(index, call, async () => {
      await guard;
      return await rest(call);
    });
  }

  return (call) => {
    for (let position = 0; position < guards.length; position++) {
      const guard = guards[position]!;
      let result;
      try {
        result = guard.aspect.before!(call);
        if (!isPromiseLike(result)) continue;
      } catch (error) {
        return vetoed(guard.index, call, error);
      }
      return delayed(guard.index, call, result);
    }
    if (!settle) return next(call);
    let result;
    try {
      result = next(call);
    } catch (error) {
      return followError(error, call, settle, manner);
    }
    return followResult(result, call, settle, manner);
  };
}

/** Runs after-advice, innermost first. What one throws is the outcome for those further out. */
function settleWith(hooks: Hook[]): Settle {
  function settle(call: Call, ok: boolean, value: unknown, canWait: boolean, from = 0): unknown {
    for (let index = from; index < hooks.length; index++) {
      try {
        const pending = runHook(hooks[index]!, call, ok, value);
        if (canWait && isPromiseLike(pending)) return resume(pending, call, ok, value, index + 1);
      } catch (error) {
        ok = false;
        value = error;
      }
    }
    if (!ok) throw value;
  }

  function resume(
    pending: PromiseLike<unknown>,
    call: Call,
    ok: boolean,
    value: unknown,
    from: number,
  ): unknown {
    return Promise.resolve(pending).then(
      () => settle(call, ok, value, true, from),
      (error) => settle(call, false, error, true, from),
    );
  }

  return settle;
}

function runHook({ aspect, kind }: Hook, call: Call, ok: boolean, value: unknown): unknown {
  if (kind === "after") return aspect.after!(call, ok ? { ok, value } : { ok, error: value });
  return ok ? aspect.afterReturning?.(call, value) : aspect.afterThrowing?.(call, value);
}
