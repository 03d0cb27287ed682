import type { Call, MethodInfo } from "../core/mod.ts";
import { ownFrame } from "../shared/call-stack.ts";
import { holds, type Test } from "./verdict.ts";

/**
 * A call without `history()` leaves no frame, and a `cflow` would take it for absent. So each method
 * that the pointcut may select, or that may start one of its `flows`, has to be tracked.
 */
export function requireTracking(
  test: Test<MethodInfo>,
  flows: readonly Test<MethodInfo>[],
  expression: string,
): Test<MethodInfo> {
  return (method) => {
    const verdict = test(method);
    if (typeof verdict !== "function" && !flows.some((entry) => entry(method))) return verdict;
    const check = createCheck(() =>
      new Error(
        `Cannot decide ${expression}: the calls of ${method.name}.${String(method.method)} are ` +
          'not tracked. Give the object history() from "callweave/trace", outside this advice',
      )
    );
    return (call) => {
      check(call);
      return holds(verdict, call);
    };
  };
}

/**
 * A listener is asked before `history()` has given the call its frame, and the question looks the
 * same as from advice. So a missing frame counts only once the call is under way.
 */
function createCheck(untracked: () => Error): (call: Call) => void {
  let awaited: Call | undefined;
  let isMissing = false;
  let isAdvice = false;

  function settle(): boolean {
    if (awaited) isMissing = !(ownFrame in awaited);
    awaited = undefined;
    return isMissing;
  }

  let isQueued = false;
  let hasThrown = false;
  function review(): void {
    isQueued = false;
    // The call has gone ahead, so there is nobody left to throw at.
    if (settle() && !hasThrown) console.error(untracked());
  }

  return (call) => {
    if (ownFrame in call) {
      isAdvice = true;
      return;
    }
    hasThrown = isAdvice || settle();
    awaited = call;
    if (!isQueued) queueMicrotask(review);
    isQueued = true;
    if (hasThrown) throw untracked();
  };
}
