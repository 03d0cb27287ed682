import type { Aspect } from "../core/mod.ts";
import { ownFrame } from "../shared/call-stack.ts";
import { StackFrame } from "./frame.ts";
import { MaskedCall } from "./masked-call.ts";
import { notingInfos } from "./method-infos.ts";
import { checkOptions, orders, type TraceOptions } from "./options.ts";
import { scopedAdvice } from "./scoped-aspect.ts";
import { endFrame, openFrame, resumeFrame, runFrame, startingFrame } from "./stack.ts";

/**
 * An aspect that keeps the stack of advised calls across each `await`, with their arguments as they
 * were passed. `callHistory`, `logCalls` and the pointcuts `cflow` and `cflowbelow` read it.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { history } from "callweave/trace";
 *
 * const cart = aspect({ add: (sku: string) => sku }, { name: "Cart", use: [history()] });
 * cart.add("A-7");
 * ```
 */
export function history(options: TraceOptions = {}): Aspect {
  const limits = checkOptions("keep the call history", options);
  const { pointcut, infoOf } = notingInfos(options.pointcut ?? "*");
  return {
    name: "history",
    pointcut,
    order: options.order ?? orders.history,
    ...scopedAdvice<StackFrame>({
      enter(call, proceed) {
        if (ownFrame in call) return proceed();
        const values = new MaskedCall(call, limits, startingFrame()?.site.values);
        const site = { name: call.name, method: String(call.method), values };
        const frame = new StackFrame(site, openFrame(), call, infoOf(call));
        Object.assign(call, { [ownFrame]: frame });
        return runFrame(frame, () => proceed(frame));
      },
      resume: resumeFrame,
      end: endFrame,
    }),
  };
}
