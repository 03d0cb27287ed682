import type { Call, MethodInfo } from "../../core/mod.ts";
import { holds } from "../../core/pointcut.ts";
import { callerFrame, type CallFrame, frameOf, isTracked } from "./call-tracking.ts";
import type { Match, Test } from "./match.ts";

/** Selects the calls made while one that `entry` selects is in progress. */
export function inFlowOf(entry: Test<MethodInfo>, includesOwnCall: boolean): Test<MethodInfo> {
  const byMethod = new WeakMap<MethodInfo, Match>();
  // Without this, each nested cflow would multiply the work by the depth of the stack.
  const byFrame = new WeakMap<CallFrame, boolean>();

  function matchOf(method: MethodInfo): Match {
    let match = byMethod.get(method);
    if (match === undefined) byMethod.set(method, match = entry(method));
    return match;
  }

  function isEntry(frame: CallFrame): boolean {
    const match = matchOf(frame.info);
    if (typeof match === "boolean") return match;
    if (!byFrame.has(frame)) byFrame.set(frame, match(frame.call));
    return byFrame.get(frame)!;
  }

  function isBelow(method: MethodInfo, call: Call): boolean {
    for (let frame = callerFrame(method, call); frame; frame = frame.parent) {
      if (frame.call && isEntry(frame)) return true;
    }
    return false;
  }

  return (method) => {
    const own = includesOwnCall && matchOf(method);
    return own === true || ((call) => holds(own, call) || isBelow(method, call));
  };
}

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
    const match = test(method);
    if (typeof match !== "function" && !flows.some((entry) => entry(method))) return match;
    let hadHistory = false;
    let hadFrame = false;
    return (call) => {
      // Advice finds the call's frame, until `history()` is undone. A listener is asked too early.
      if (frameOf(call)) hadFrame = true;
      else if (hadFrame || !(hadHistory ||= isTracked(method))) {
        throw new Error(
          `Cannot decide ${expression}: the calls of ${method.name}.${String(method.method)} are ` +
            'not tracked. Give the object history() from "callweave/trace"',
        );
      }
      return holds(match, call);
    };
  };
}
