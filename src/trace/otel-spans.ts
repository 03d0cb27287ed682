import type { Aspect, Outcome } from "../core/mod.ts";
import { cut } from "../snapshot/internal.ts";
import { optionChecker } from "../options/mod.ts";
import type { Json } from "../snapshot/mod.ts";
import { partsOfError, showMethod } from "./format.ts";
import { StackFrame } from "./frame.ts";
import type { MaskedCall } from "./masked-call.ts";
import { checkOptions, orders } from "./options.ts";
import { scopedAdvice } from "./scoped-advice.ts";
import type { OtelSpansOptions, Span } from "./span-types.ts";
import { Stack } from "./stack.ts";

/** `SpanStatusCode.ERROR`. */
const failed = 2;
const maxAttributeLength = 4096;

interface OpenSpan {
  readonly span: Span;
  readonly context: unknown;
}

/** Every `otelSpans` shares it, so that each knows the secrets of the calls around it. */
const spans = /* @__PURE__ */ new Stack<OpenSpan>();

/**
 * An aspect that runs each call in an OpenTelemetry span, a child of the span that is active. An
 * error is recorded from its masked snapshot.
 *
 * @example
 * ```ts
 * import { context, trace } from "@opentelemetry/api";
 * import { aspect } from "callweave";
 * import { otelSpans } from "callweave/trace";
 *
 * const spans = otelSpans({ tracer: trace.getTracer("shop"), context });
 * const cart = aspect({ add: (sku: string) => sku }, { name: "Cart", use: [spans] });
 * cart.add("A-7"); // a span named "Cart.add"
 * ```
 */
export function otelSpans(options: OtelSpansOptions): Aspect {
  const action = "make spans";
  const limits = checkOptions(action, options, {
    tracer: undefined,
    context: undefined,
    values: "boolean",
  });
  const { tracer, context, values: showsValues, pointcut = "*", order = orders.spans } = options;
  const check = optionChecker(action);
  const isTracer = typeof tracer?.startActiveSpan === "function";
  const isContext = typeof context?.active === "function" && typeof context.with === "function";
  check.that(isTracer, "tracer must come from OpenTelemetry's getTracer()", tracer);
  check.that(
    context === undefined || isContext,
    "context must be that of @opentelemetry/api",
    context,
  );
  return {
    name: "otelSpans",
    pointcut,
    order,
    ...scopedAdvice<StackFrame<OpenSpan>>({
      enter(call, proceed) {
        const name = showMethod({ name: call.name, method: String(call.method) });
        const values = spans.capture(call, limits);
        let hasStarted = false;
        try {
          return tracer.startActiveSpan(name, (span) => {
            span.setAttribute("code.function.name", name);
            const frame = new StackFrame({ span, context: context?.active() }, values);
            hasStarted = true;
            return spans.run(frame, () => proceed(frame));
          });
        } catch (error) {
          if (hasStarted) throw error;
          report(error);
          return proceed();
        }
      },
      resume(frame, step) {
        const run = () => spans.run(frame, step);
        return context && !frame.hasEnded ? context.with(frame.data.context, run) : run();
      },
      end(frame, outcome) {
        const { span } = frame.data;
        guarded(() => describe(span, frame.values!, outcome, showsValues));
        guarded(() => span.end());
        frame.end();
      },
    }),
  };
}

/** Arguments come last, when the calls further in have shown which of them are secrets. */
function describe(span: Span, values: MaskedCall, outcome: Outcome, showsValues = false): void {
  const add = (key: string, json: Json) => {
    const value = typeof json === "object" ? JSON.stringify(json) : json;
    span.setAttribute(key, typeof value === "string" ? cut(value, maxAttributeLength) : value);
  };
  if (!outcome.ok) {
    const error = partsOfError(values.outcome(outcome.error, "error"));
    span.recordException(error);
    span.setStatus({ code: failed, message: error.message });
    add("error.type", error.name ?? "_OTHER");
  } else if (showsValues && outcome.value !== undefined) {
    add("callweave.result", values.outcome(outcome.value, "result"));
  }
  if (!showsValues) return;
  for (const [name, value] of Object.entries(values.args)) add(`callweave.args.${name}`, value);
}

/** A faulty tracer or span processor must not fail the call. */
function guarded(work: () => unknown): void {
  try {
    work();
  } catch (error) {
    report(error);
  }
}

function report(error: unknown): void {
  console.error("callweave: the OpenTelemetry tracer failed", error);
}
