import type { Aspect } from "../core/mod.ts";
import { ownFrame } from "../pointcut/internal.ts";
import {
  createFrame,
  endFrame,
  type HistoryFrame,
  historyStack,
  resumeFrame,
  runFrame,
} from "./history-stack.ts";
import { offerToLog } from "./log-history.ts";
import { notingInfos } from "./method-infos.ts";
import { checkOptions, orders, type TraceOptions } from "./options.ts";
import { scopedAdvice } from "./scoped-advice.ts";

/**
 * An aspect that keeps the stack of advised calls across each `await`, with their arguments as they
 * were passed. `callHistory`, `logCalls` and the pointcuts `cflow` and `cflowbelow` read it.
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
  const limits = checkOptions("keep the call history", options);
  const { pointcut, infoOf } = notingInfos(options.pointcut ?? "*");
  offerToLog();
  return {
    name: "history",
    pointcut,
    order: options.order ?? orders.history,
    ...scopedAdvice<HistoryFrame>({
      enter(call, proceed) {
        if (ownFrame in call) return proceed();
        const values = historyStack.capture(call, limits);
        const site = { name: call.name, method: String(call.method), values };
        const frame = createFrame(site, { call, info: infoOf(call) });
        Object.assign(call, { [ownFrame]: frame });
        return runFrame(frame, () => proceed(frame));
      },
      resume: resumeFrame,
      end: endFrame,
    }),
  };
}
