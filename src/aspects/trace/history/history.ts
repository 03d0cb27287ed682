import type { Aspect, Call, MethodInfo, Pointcut } from "../../../core/mod.ts";
import {
  addTracker,
  type CallTracker,
  type Frame,
  frameOf,
  setFrame,
} from "../../../reach/pointcut/internal.ts";
import { historyKey, Level, topLevel } from "./history-stack.ts";
import { offerToLog } from "./log-history.ts";
import { checkOptions, orders, type TraceOptions } from "../options.ts";
import { frameAdvice } from "../frame-advice.ts";

/**
 * An aspect that tracks the stack of advised calls and their arguments across `await`.
 * `callHistory`, `cflow` and `cflowbelow` need it, and `logCalls` prints it with errors.
 *
 * @remarks `logCalls` prints the whole chain in the first line that the error reaches, since an
 * outer caller may catch it, and applies its own `redact`. An error that a caller changes or wraps
 * is printed again without the history. Expected errors get none.
 *
 * A call masks the secrets of its callers and of its last 8 finished callees, even in work that
 * outlives it. Beyond a depth of 1,000, `cflow` sees the outermost 999 frames and the innermost.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { callHistory, history } from "callweave/trace";
 *
 * const parser = aspect({ parse: (text: string) => JSON.parse(text) }, {
 *   name: "Parser",
 *   use: [history()],
 * });
 * try {
 *   parser.parse("{");
 * } catch (error) {
 *   console.log(String(callHistory(error))); // at Parser.parse(text: "{")
 * }
 * ```
 */
export function history(options: TraceOptions = {}): Aspect {
  const masking = checkOptions("keep the call history", options);
  const { pointcut, infoOf } = notingInfos(options.pointcut ?? "*");
  offerToLog();
  return {
    name: "history",
    pointcut,
    order: options.order ?? orders.history,
    asyncScope: masking.asyncScope,
    ...frameAdvice<Level>({
      key: historyKey,
      open(call, frame) {
        if (frameOf(call)) return undefined;
        const values = frame.capture(call, masking);
        const site = { name: call.name, method: String(call.method), values };
        const level = new Level(site, frame, { call, info: infoOf(call) });
        setFrame(call, level as Frame);
        return level;
      },
      end: (level, outcome) => void level.end(outcome),
    }),
  };
}

/** Only a pointcut is told a method's tags. This one notes them, and selects what `pointcut` does. */
function notingInfos(
  pointcut: Pointcut,
): { pointcut: Pointcut; infoOf: (call: Call) => MethodInfo } {
  const tracker: CallTracker = { pointcut, innermost: () => topLevel() as Frame | undefined };
  const byTarget = new WeakMap<object, Map<string, Map<string | symbol, MethodInfo>>>();

  function note(info: MethodInfo): false {
    const byName = byTarget.get(info.target) ?? new Map();
    byName.set(info.name, (byName.get(info.name) ?? new Map()).set(info.method, info));
    byTarget.set(info.target, byName);
    addTracker(info, tracker);
    return false;
  }

  function infoOf({ target, name, method, fn }: Call): MethodInfo {
    // Where a prototype is advised in place, the call's target is an instance.
    for (let holder = target; holder; holder = Object.getPrototypeOf(holder)) {
      const info = byTarget.get(holder)?.get(name)?.get(method);
      if (info) return info;
    }
    return { target, name, method, fn, tags: [], methodTags: [] };
  }

  return { pointcut: [pointcut, { not: note }], infoOf };
}
