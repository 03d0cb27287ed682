import * as v from "valibot";
import type { Aspect, Call, Outcome } from "../../core/mod.ts";
import { aroundAsStep } from "../../support/steps.ts";
import type { Step } from "../../core/internal.ts";
import { describeError } from "../../support/errors/mod.ts";
import { satisfying } from "../../support/options/mod.ts";
import { cut, isTakingSnapshot, type MaskedCall } from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import type { Frame } from "./call-stack.ts";
import { partsOfError, showMethod } from "./format.ts";
import { type FrameHooks, frameStep } from "./frame-advice.ts";
import { checkOptions, orders, type TraceOptions } from "./options.ts";

/** `SpanStatusCode.ERROR`. */
const failed = 2;
const maxAttributeLength = 4096;

/** The part of an OpenTelemetry span that is used. */
export interface Span {
  /** Sets one attribute. */
  setAttribute(key: string, value: string | number | boolean): unknown;
  /** Marks the span as failed. */
  setStatus(status: { code: number; message?: string }): unknown;
  /** Adds an `exception` event. */
  recordException(exception: { name?: string; message: string; stack?: string }): unknown;
  /** Ends the span. */
  end(): unknown;
}

/** The options of `otelSpans`. */
export interface OtelSpansOptions extends TraceOptions {
  /** An OpenTelemetry tracer. */
  readonly tracer: { startActiveSpan(name: string, work: (span: Span) => unknown): unknown };
  /**
   * The `context` of `@opentelemetry/api`. With it, generators and Observables run inside their
   * span.
   */
  readonly context?: { active(): unknown; with(context: unknown, work: () => unknown): unknown };
  /** Adds the masked arguments and result as attributes. Default: `false`. */
  readonly values?: boolean;
}

interface OpenSpan {
  readonly span: Span;
  readonly context: unknown;
  readonly values: MaskedCall;
}

const key = "span";

/**
 * An aspect that runs each call in an OpenTelemetry span, under the active one. Errors are recorded
 * with secrets masked.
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
  const masking = checkOptions("make spans", options, {
    tracer: satisfying(isTracer, "must come from OpenTelemetry's getTracer()"),
    context: v.optional(satisfying(isContext, "must be that of @opentelemetry/api")),
    values: v.optional(v.boolean()),
  });
  const { tracer, context, values: showsValues, pointcut = "*", order = orders.spans } = options;
  // A span is to be had only inside the tracer's callback, so the frame is made there.
  const opened = new WeakMap<Call, Span>();
  const hooks: FrameHooks<OpenSpan> = {
    key,
    open(call, frame) {
      const span = opened.get(call);
      return span && { span, context: context?.active(), values: frame.capture(call, masking) };
    },
    resume: context && ((open, step) => context.with(open.context, step)),
    captureCaller: context && (() => {
      const active = context.active();
      return (work) => context.with(active, work);
    }),
    end(open, outcome, frame) {
      guarded(() => describe(open, frame, outcome, showsValues));
      guarded(() => open.span.end());
    },
  };

  function runInSpan(call: Call, inFrame: Step): unknown {
    if (isTakingSnapshot()) return inFrame(call);
    const name = showMethod({ name: call.name, method: String(call.method) });
    try {
      return tracer.startActiveSpan(name, (span) => {
        span.setAttribute("code.function.name", name);
        opened.set(call, span);
        return inFrame(call);
      });
    } catch (error) {
      if (opened.has(call)) throw error;
      report(error);
      return inFrame(call);
    } finally {
      opened.delete(call);
    }
  }

  const around = aroundAsStep((next, _info, results) => {
    const inFrame = frameStep(hooks, next, results);
    return (call) => runInSpan(call, inFrame);
  });
  return {
    name: "otelSpans",
    pointcut,
    order,
    around,
    required: false,
    asyncScope: masking.asyncScope,
  };
}

function isTracer(tracer: OtelSpansOptions["tracer"]): boolean {
  return typeof tracer?.startActiveSpan === "function";
}

function isContext(context: OtelSpansOptions["context"]): boolean {
  return typeof context?.active === "function" && typeof context.with === "function";
}

/** Arguments come last, when the calls further in have shown which of them are secrets. */
function describe(
  { span, values }: OpenSpan,
  frame: Frame,
  outcome: Outcome,
  showsValues = false,
): void {
  const add = (name: string, json: Json) => {
    const value = typeof json === "object" ? JSON.stringify(json) : json;
    span.setAttribute(name, typeof value === "string" ? cut(value, maxAttributeLength) : value);
  };
  if (!outcome.ok) {
    const error = partsOfError(frame.outcome(key, values, outcome.error, "error"));
    span.recordException(error);
    span.setStatus({ code: failed, message: error.message });
    add("error.type", error.name ?? "_OTHER");
  } else if (showsValues && outcome.value !== undefined) {
    add("callweave.result", frame.outcome(key, values, outcome.value, "result"));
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
  console.error("callweave: the OpenTelemetry tracer failed", describeError(error));
}
