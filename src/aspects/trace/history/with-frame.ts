import { aspect } from "../../../reach/mod.ts";
import { isObject, isPlainPromise } from "../../../core/values.ts";
import { sharedState } from "../../../core/internal.ts";
import { refusal } from "../../../support/options/mod.ts";
import { settingsFor } from "../../../support/snapshot/internal.ts";
import { labelOf } from "./call-history.ts";
import { showName } from "../format.ts";
import { historyKey, Level, topLevel } from "./history-stack.ts";
import { offerToLog } from "./log-history.ts";
import { frameAdvice } from "../frame-advice.ts";

interface Runner {
  run(label: string, work: () => unknown): unknown;
}

let runner: Runner | undefined;
/** An error that is thrown again gets the labels of that throw, not of every throw so far. */
const rewritten = /* @__PURE__ */ sharedState(
  "trace.rewrittenStacks",
  new WeakMap<object, { before: string; after: string }>(),
);

/**
 * Runs `work` under a `label` that shows in the call history and `stack` of its errors. It needs no
 * aspect.
 *
 * @remarks `work` is called from a function of that name. If the engine leaves that frame out, the
 * line `at <label> (withFrame)` is appended to the stack, unless the error is frozen.
 *
 * @example
 * ```ts
 * import { callHistory, withFrame } from "callweave/trace";
 *
 * try {
 *   withFrame("import v3.8", () => JSON.parse("{"));
 * } catch (error) {
 *   console.log(`${callHistory(error)}`); // at import v3.8
 * }
 * ```
 */
export function withFrame<Result>(label: string, work: () => Result): Result {
  const action = "run a frame";
  if (typeof label !== "string" || !label) throw refusal(action, "label must be some text", label);
  if (typeof work !== "function") throw refusal(action, "work must be a function", work);
  return (runner ??= createRunner()).run(label, work) as Result;
}

/** An advised call, so that the core follows a promise, a lazy query or a generator to its end. */
function createRunner(): Runner {
  offerToLog();
  const masking = { settings: settingsFor(), isOutermost: false };
  const advice = frameAdvice<Level>({
    key: historyKey,
    open({ args: [label] }, frame) {
      const values = frame.capture({ args: [label] }, masking);
      return new Level({ name: "", method: undefined, values }, frame, { label: label as string });
    },
    end(level, outcome) {
      const sites = level.end(outcome)?.sites.filter((site) => site.method === undefined);
      if (!outcome.ok) addToStack(outcome.error, sites!.map((site) => showName(labelOf(site))));
    },
  });
  return aspect<Runner>({
    run(_label, work) {
      const site = topLevel()?.site;
      return site && site.method === undefined ? runNamed(showName(labelOf(site)), work) : work();
    },
  }, { use: [advice] });
}

/** Runs `work` from functions named `name`. So the engine shows it, even on a frozen error. */
function runNamed(name: string, work: () => unknown): unknown {
  const result = {
    [name]: () => {
      // No `return work()`: JavaScriptCore drops the frame of a tail call.
      const value = work();
      return value;
    },
  }[name]!.call(undefined);
  // Awaiting anything else may start it, or lose its members.
  if (!isPlainPromise(result)) return result;
  return { [name]: async () => await result }[name]!.call(undefined);
}

/** An engine keeps only the innermost frames, and none from before a timer. This adds the rest. */
function addToStack(error: unknown, labels: readonly string[]): void {
  try {
    const { stack } = error as Error;
    if (!isObject(error) || typeof stack !== "string") return;
    const known = rewritten.get(error);
    const before = known?.after === stack ? known.before : stack;
    const isShown = (label: string) =>
      before.includes(` at ${label} (`) || before.includes(` at async ${label} (`);
    const added = labels.filter((label) => !isShown(label));
    const after = before + added.map((label) => `\n    at ${label} (withFrame)`).join("");
    if (after !== stack && !Object.isFrozen(error) && Reflect.set(error, "stack", after)) {
      rewritten.set(error, { before, after });
    }
  } catch {
    // What was thrown has no stack that can be read. The call history still shows the label.
  }
}
