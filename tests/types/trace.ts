import { context, trace } from "@opentelemetry/api";
import { advise, aspect } from "callweave";
import type { Json } from "callweave/snapshot";
import {
  BoundaryError,
  boundaryErrors,
  callHistory,
  callRecorder,
  flightRecorder,
  history,
  otelSpans,
  withFrame,
} from "callweave/trace";
import { expectType } from "./assert.ts";

const tracer = trace.getTracer("shop");
const recorder = callRecorder({ maxCalls: 10, redact: ["iban"] });
const cart = aspect({ add: (sku: string) => sku.length }, {
  use: [history(), boundaryErrors(), recorder, flightRecorder(), otelSpans({ tracer, context })],
});
advise(cart, history({ pointcut: { not: "get*" } }));
advise(cart, recorder);

const added = withFrame("import", () => cart.add("A-7"));
expectType<number>()(added);
const later = withFrame("import", async () => "done");
expectType<Promise<string>>()(later);

for (const entry of callHistory("anything")) {
  if (entry.label === undefined) expectType<Record<string, Json>>()(entry.args);
}
const error: unknown = undefined;
if (error instanceof BoundaryError) expectType<string>()(error.call.method);
const p99 = recorder.stats()[0]!.p99Ms;
expectType<number>()(p99);

// @ts-expect-error: a history is read-only
callHistory(error).push({ label: "mine" });
// @ts-expect-error: the tracer is needed
otelSpans({ values: true });
// @ts-expect-error: a tracer, not the API that makes one
otelSpans({ tracer: trace });
// @ts-expect-error: the work is a function
withFrame("import", Promise.resolve());
// @ts-expect-error: a flight recorder has no table of methods
flightRecorder({ maxMethods: 5 });
