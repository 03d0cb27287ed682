import type { Call, MethodInfo } from "../core/mod.ts";
import { callerFrame, type CallFrame } from "./call-stack.ts";
import { holds, type Test, type Verdict } from "./verdict.ts";

/** Selects the calls made while one that `entry` selects is in progress. */
export function inFlowOf(entry: Test<MethodInfo>, includesOwnCall: boolean): Test<MethodInfo> {
  const byMethod = new WeakMap<MethodInfo, Verdict>();
  // Without this, each nested cflow would multiply the work by the depth of the stack.
  const byFrame = new WeakMap<CallFrame, boolean>();

  function verdictOn(method: MethodInfo): Verdict {
    let verdict = byMethod.get(method);
    if (verdict === undefined) byMethod.set(method, verdict = entry(method));
    return verdict;
  }

  function isEntry(frame: CallFrame): boolean {
    const verdict = verdictOn(frame.info);
    if (typeof verdict === "boolean") return verdict;
    if (!byFrame.has(frame)) byFrame.set(frame, verdict(frame.call));
    return byFrame.get(frame)!;
  }

  function isBelow(call: Call): boolean {
    for (let frame = callerFrame(call); frame; frame = frame.parent) {
      if (frame.call && isEntry(frame)) return true;
    }
    return false;
  }

  return (method) => {
    const own = includesOwnCall && verdictOn(method);
    return own === true || ((call) => holds(own, call) || isBelow(call));
  };
}
