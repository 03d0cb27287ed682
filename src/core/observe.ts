import { followThenable } from "./thenable.ts";
import { followPromise, type Settle } from "./promise.ts";
import type { Call } from "./types/call.ts";
import { type Callable, define, isThenable, type Members } from "./values.ts";

/** The rest of a call, from some layer inward. */
export type Step = (call: Call) => unknown;

/** Runs `step`, and calls `settle` once it has really ended. `isAsync` says that it gives a promise. */
export const observe = (step: Step, call: Call, settle: Settle, isAsync?: boolean): unknown => {
  let result;
  try {
    result = step(call);
  } catch (error) {
    settle(call, false, error);
    throw error;
  }
  if (isAsync) return followPromise(Promise.resolve(result), call, settle);
  // A builder that returns itself has finished this call, though it may be a thenable.
  if (typeof result === "object" && result !== call.target && isUnfinished(result as Members)) {
    return follow(result as Members, call, settle);
  }
  settle(call, true, result);
  return result;
};

const isUnfinished = (result: Members): boolean | undefined => {
  try {
    const tag = result?.[Symbol.toStringTag];
    return isThenable(result) || tag === "Generator" || tag === "AsyncGenerator";
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
};

const follow = (result: Members, call: Call, settle: Settle): unknown => {
  // A generator can be asked again after its end, and a lazy query awaited twice.
  let ends = 0;
  const once: Settle = (call, ok, value) => ends++ || settle(call, ok, value);
  if (isThenable(result)) return followThenable(result, call, once);
  const settleStep: Settle = (call, ok, step) =>
    ok ? (step as Members).done && once(call, ok, (step as Members).value) : once(call, ok, step);
  // Patched rather than wrapped: it stays a real generator, and iterator helpers go through it.
  for (const key of ["next", "return", "throw"]) {
    const resume = result[key] as Callable;
    define(
      result,
      key,
      (...args: unknown[]) => observe(() => Reflect.apply(resume, result, args), call, settleStep),
    );
  }
  return result;
};
