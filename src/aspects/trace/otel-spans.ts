import * as v from "valibot";
import type { Aspect, Call, Outcome } from "../../core/mod.ts";
import { aroundAsStep, sharedState, type Step } from "../../core/internal.ts";
import { satisfying } from "../../support/options/mod.ts";
import { cut } from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import { CallStack, type StackFrame } from "./call-stack.ts";
import { partsOfError, showMethod } from "./format.ts";
import { type FrameHooks, frameStep } from "./frame-advice.ts";
import { isTakingSnapshot, type MaskedCall } from "./masked-call.ts";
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
  /** What `trace.getTracer(name)` of `@opentelemetry/api` returns. */
  readonly tracer: { startActiveSpan(name: string, work: (span: Span) => unknown): unknown };
  /** `context` of `@opentelemetry/api`. With it, a generator or an Observable runs in its own span. */
  readonly context?: { active(): unknown; with(context: unknown, work: () => unknown): unknown };
  /** Adds the masked arguments and result as attributes. Default: `false`. */
  readonly values?: boolean;
}

interface OpenSpan {
  readonly span: Span;
  readonly context: unknown;
}

/** Every `otelSpans` shares it, so that each knows the secrets of the calls around it. */
const spans = /* @__PURE__ */ sharedState("trace.spans", /* @__PURE__ */ new CallStack<OpenSpan>());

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
  const limits = checkOptions("make spans", options, {
    tracer: satisfying(isTracer, "must come from OpenTelemetry's getTracer()"),
    context: v.optional(satisfying(isContext, "must be that of @opentelemetry/api")),
    values: v.optional(v.boolean()),
  });
  const { tracer, context, values: showsValues, pointcut = "*", order = orders.spans } = options;
  // A span is to be had only inside the tracer's callback, so the frame is made there.
  const opened = new WeakMap<Call, StackFrame<OpenSpan>>();
  const hooks: FrameHooks<OpenSpan> = {
    open: (call) => opened.get(call),
    resume: context && ((frame, step) => context.with(frame.data.context, step)),
    captureCaller: context && (() => {
      const active = context.active();
      return (work) => context.with(active, work);
    }),
    end(frame, outcome) {
      const { span } = frame.data;
      guarded(() => describe(span, frame.values!, outcome, showsValues));
      guarded(() => span.end());
      frame.end();
    },
  };

  function runInSpan(call: Call, inFrame: Step): unknown {
    if (isTakingSnapshot()) return inFrame(call);
    const name = showMethod({ name: call.name, method: String(call.method) });
    const values = spans.capture(call, limits);
    try {
      return tracer.startActiveSpan(name, (span) => {
        span.setAttribute("code.function.name", name);
        opened.set(call, spans.createFrame({ span, context: context?.active() }, values));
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

  const around = aroundAsStep((next, _info, manner) => {
    const inFrame = frameStep(spans, hooks, next, manner);
    return (call) => runInSpan(call, inFrame);
  });
  return { name: "otelSpans", pointcut, order, around };
}

function isTracer(tracer: OtelSpansOptions["tracer"]): boolean {
  return typeof tracer?.startActiveSpan === "function";
}

function isContext(context: OtelSpansOptions["context"]): boolean {
  return typeof context?.active === "function" && typeof context.with === "function";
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
