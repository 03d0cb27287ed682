import { aspect } from "../core/mod.ts";
import { optionChecker } from "../options/mod.ts";
import { labelOf } from "./call-history.ts";
import { showName } from "./format.ts";
import {
  createFrame,
  endFrame,
  type HistoryFrame,
  historyStack,
  resumeFrame,
  runFrame,
} from "./history-stack.ts";
import { offerToLog } from "./log-history.ts";
import { scopedAdvice } from "./scoped-advice.ts";
import { addToStack, runNamed } from "./stack-labels.ts";

interface Runner {
  run(label: string, work: () => unknown): unknown;
}

let runner: Runner | undefined;

/**
 * Runs `work` in a frame that shows as `label` in the call history, and in the `stack` of an error
 * that passes through it. It needs no aspect.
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
  const check = optionChecker("run a frame");
  check.that(typeof label === "string" && label, "label must be some text", label);
  check.that(typeof work === "function", "work must be a function", work);
  return (runner ??= createRunner()).run(label, work) as Result;
}

/** An advised call, so that the core follows a promise, a lazy query or a generator to its end. */
function createRunner(): Runner {
  offerToLog();
  const advice = scopedAdvice<HistoryFrame>({
    enter({ args: [label] }, proceed) {
      const values = historyStack.capture({ args: [label] }, {});
      const frame = createFrame({ name: "", method: undefined, values }, {
        label: label as string,
      });
      return runFrame(frame, () => proceed(frame));
    },
    resume: resumeFrame,
    end(frame, outcome) {
      const sites = endFrame(frame, outcome)?.sites.filter((site) => site.method === undefined);
      if (!outcome.ok) addToStack(outcome.error, sites!.map((site) => showName(labelOf(site))));
    },
  });
  return aspect<Runner>({
    run(_label, work) {
      const site = historyStack.top?.data.site;
      return site && site.method === undefined ? runNamed(showName(labelOf(site)), work) : work();
    },
  }, { use: [advice] });
}
