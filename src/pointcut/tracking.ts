import type { MethodInfo } from "../core/mod.ts";
import { ownFrame } from "./call-stack.ts";
import { isTracked } from "./tracked-methods.ts";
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
    let hadHistory = false;
    let hadFrame = false;
    return (call) => {
      // Advice finds the call's frame, until `history()` is undone. A listener is asked too early.
      if (ownFrame in call) hadFrame = true;
      else if (hadFrame || !(hadHistory ||= isTracked(method))) {
        throw new Error(
          `Cannot decide ${expression}: the calls of ${method.name}.${String(method.method)} are ` +
            'not tracked. Give the object history() from "callweave/trace"',
        );
      }
      return holds(verdict, call);
    };
  };
}
