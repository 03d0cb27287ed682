import type { TraceOptions } from "./options.ts";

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
  /** `context` of `@opentelemetry/api`. With it, the body of a generator runs in its own span. */
  readonly context?: { active(): unknown; with(context: unknown, work: () => unknown): unknown };
  /** Adds the masked arguments and result as attributes. Default: `false`. */
  readonly values?: boolean;
}
