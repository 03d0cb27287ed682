import assert from "node:assert/strict";
import { test } from "node:test";
import { advise, aspect } from "callweave";
import {
  boundaryErrors,
  callRecorder,
  flightRecorder,
  history,
  otelSpans,
  withFrame,
} from "callweave/trace";

test("wrong options are refused at once, by name", () => {
  const tracer = { startActiveSpan() {} };
  const cases = [
    [() => history(null), /Cannot keep the call history: options must be an object, got null/],
    [() => history({ redcat: [] }), /options may hold .*redact.*, got "redcat"/],
    [() => history({ redact: "iban" }), /redact must be an array/],
    [() => history({ order: "first" }), /order must be a number, got a string/],
    [() => boundaryErrors({ isExpected: true }), /isExpected must be a function/],
    [() => flightRecorder(50), /options must be an object, got 50/],
    [() => flightRecorder({ maxCalls: 0 }), /maxCalls must be a whole number above 0, got 0/],
    [() => flightRecorder().calls("id"), /the filter must be { requestId: string }/],
    [() => flightRecorder().toText(new Error()), /the filter must be/],
    [() => callRecorder({ maxMethods: 1.5 }), /maxMethods must be a whole number/],
    [() => callRecorder({ values: "no" }), /values must be a boolean/],
    [() => callRecorder().callers("add"), /named in full, as in "Cart.add", got "add"/],
    [() => otelSpans(), /Cannot make spans: options must be an object/],
    [() => otelSpans({ tracer: {} }), /tracer must come from/],
    [() => otelSpans({ tracer, context: {} }), /context must be that of/],
    [() => withFrame(() => {}), /label must be some text, got a function/],
    [() => withFrame("label", Promise.resolve()), /work must be a function/],
  ];
  for (const [misuse, message] of cases) assert.throws(misuse, { message });
});

test("each aspect can be added later and undone, and a misspelled method is refused", () => {
  for (const create of [history, boundaryErrors, callRecorder, flightRecorder]) {
    const cart = aspect({ register: () => 1 });
    assert.throws(() => advise(cart, create({ pointcut: "regster" })), /Did you mean "register"/);
    const undo = advise(cart, create());
    assert.equal(cart.register(), 1);
    undo();
    assert.equal(cart.register(), 1);
  }
});

test("a call in flight ends properly when its aspect is undone", async () => {
  const recorder = callRecorder();
  const job = aspect({ run: async () => 1 });
  const undo = advise(job, recorder);
  const running = job.run();
  undo();
  await running;
  await job.run();
  assert.deepEqual(recorder.tree().map(({ outcome }) => outcome), ["return"]);
});
