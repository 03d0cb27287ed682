import type { Aspect, Call, Outcome } from "../core/mod.ts";
import { isTakingSnapshot } from "./masked-call.ts";

/** Keeps some state from a call's start to its end, and runs all of the call inside a scope. */
export interface Scope<State> {
  /** Calls `proceed` once, at once: with the call's state, or with none to leave the call alone. */
  enter(call: Call, proceed: (state?: State) => unknown): unknown;
  /** Runs one step of a returned generator, which would else run in its consumer's scope. */
  resume(state: State, step: () => unknown): unknown;
  end(state: State, outcome: Outcome): void;
}

/** The advice that keeps `scope` around each call. The core tells when the call has really ended. */
export function scopedAdvice<State>(scope: Scope<State>): Aspect {
  const states = new WeakMap<Call, State>();
  // `before` gets the same copy of the call as `after`, and runs straight after `proceed`.
  let entering: State | undefined;
  return {
    around(call, proceed) {
      // A getter or `toJSON` that a snapshot runs is not the program's doing.
      if (isTakingSnapshot()) return proceed();
      return scope.enter(call, (state) => {
        entering = state;
        const result = proceed();
        if (state && isGenerator(result)) bindSteps(result, (step) => scope.resume(state, step));
        return result;
      });
    },
    before(call) {
      if (entering) states.set(call, entering);
      entering = undefined;
    },
    after(call, outcome) {
      const state = states.get(call);
      states.delete(call);
      if (state) scope.end(state, outcome);
    },
  };
}

function isGenerator(value: unknown): value is Generator {
  if (typeof value !== "object" || value === null) return false;
  try {
    const tag = (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
    return tag === "Generator" || tag === "AsyncGenerator";
  } catch {
    return false;
  }
}

/** Each step goes through the layers of inner calls too, so the innermost scope has the last word. */
function bindSteps(generator: Generator, resume: (step: () => unknown) => unknown): void {
  for (const key of ["next", "return", "throw"] as const) {
    const step = generator[key] as (input: unknown) => unknown;
    Reflect.defineProperty(generator, key, {
      value: (input: unknown) => resume(() => step.call(generator, input)),
      writable: true,
      configurable: true,
    });
  }
}
