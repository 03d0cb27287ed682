import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { advise, after, afterReturning, afterThrowing, around, aspect, before } from "callweave";

class Calculator {
  add(first, second) {
    return first + second;
  }
  fail(error) {
    throw error;
  }
}

const tracing = (label, log) => ({
  around(_, proceed) {
    log.push(`${label} in`);
    try {
      return proceed();
    } finally {
      log.push(`${label} out`);
    }
  },
  before: () => log.push(`${label} before`),
  afterReturning: () => log.push(`${label} returned`),
  afterThrowing: () => log.push(`${label} threw`),
  after: () => log.push(`${label} after`),
});

test("advice sees the call, the result and the outcome", () => {
  const target = new Calculator();
  const calculator = aspect(target);
  const seen = [];
  before(calculator, "add", (call) => seen.push({ ...call }));
  after(calculator, "*", (_, outcome) => seen.push(outcome));
  afterReturning(calculator, "*", (_, result) => seen.push(result));
  afterThrowing(calculator, "*", (_, error) => seen.push(error));
  assert.equal(calculator.add(1, 2), 3);
  assert.throws(() => calculator.fail("no"), (error) => error === "no");
  assert.deepEqual(seen, [
    { target, name: "Calculator", method: "add", args: [1, 2], fn: target.add, event: undefined },
    3,
    { ok: true, value: 3 },
    "no",
    { ok: false, error: "no" },
  ]);
});

test("within a layer and between layers, the order is Spring's", () => {
  const log = [];
  const calculator = aspect(new Calculator(), { use: [tracing("inner", log)] });
  advise(calculator, { ...tracing("outer", log), order: -1 });
  calculator.add(1, 2);
  assert.equal(
    log.splice(0).join(", "),
    "outer in, outer before, inner in, inner before, inner returned, inner after, inner out, " +
      "outer returned, outer after, outer out",
  );
  assert.throws(() => calculator.fail(new Error()));
  assert.deepEqual(log.slice(4, 7), ["inner threw", "inner after", "inner out"]);
});

test("layers nest by order, then by registration, through any adding and undoing", () => {
  const layer = fc.record({
    order: fc.constantFrom(-Infinity, -1, 0, 2, Infinity),
    undo: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.array(layer, { maxLength: 12 }), fc.boolean(), (layers, inPlace) => {
      const service = aspect({ path: () => [] }, { inPlace });
      const undos = layers.map(({ order }, index) => {
        service.path();
        return around(service, "path", (_, proceed) => [index, ...proceed()], { order });
      });
      layers.forEach(({ undo }, index) => undo && undos[index]());
      const expected = [-Infinity, -1, 0, 2, Infinity].flatMap((order) =>
        layers.flatMap((each, index) => each.order === order && !each.undo ? [index] : [])
      );
      assert.deepEqual(service.path(), expected);
    }),
    { seed: 1 },
  );
});

test("a veto skips the method and its own layer's after-advice, but outer layers see it", () => {
  const log = [];
  const service = aspect({ run: () => log.push("method") });
  afterThrowing(service, "run", (_, error) => log.push(`outer ${error}`));
  advise(service, {
    before() {
      throw "veto";
    },
    after: () => log.push("own after"),
  });
  assert.throws(() => service.run());
  assert.deepEqual(log, ["outer veto"]);
});

test("after runs when afterReturning throws, and afterThrowing of that layer does not", () => {
  const seen = [];
  const calculator = aspect(new Calculator());
  advise(calculator, {
    afterReturning() {
      throw "bad result";
    },
    afterThrowing: () => seen.push("afterThrowing"),
    after: (_, outcome) => seen.push(outcome),
  });
  assert.throws(() => calculator.add(1, 1));
  assert.deepEqual(seen, [{ ok: false, error: "bad result" }]);
});

test("around proceeds never, once or often, with the same or new arguments", () => {
  const calculator = aspect(new Calculator());
  const undo = around(calculator, "add", () => "skipped");
  assert.equal(calculator.add(1, 2), "skipped");
  undo();
  around(calculator, "add", (_, proceed) => [proceed(), proceed([10, 20]), proceed()]);
  assert.deepEqual(calculator.add(1, 2), [3, 30, 3]);
});

test("before may change the arguments, and a retry starts from the unchanged ones", () => {
  const calculator = aspect(new Calculator());
  around(calculator, "add", (_, proceed) => [proceed(), proceed()]);
  before(calculator, "add", (call) => call.args[0] *= 10);
  before(calculator, "add", (call) => call.args = [call.args[0], 5]);
  assert.deepEqual(calculator.add(1, 2), [15, 15]);
});

test("an aspect that is a class instance keeps its this", () => {
  class Counter {
    #calls = 0;
    around(_, proceed) {
      return proceed() + ++this.#calls;
    }
  }
  assert.equal(aspect(new Calculator(), { use: [new Counter()] }).add(1, 1), 3);
});

test("use skips an aspect that matches nothing, if that is not required", () => {
  const use = [{ pointcut: "save*", required: false, around: () => 0 }];
  assert.equal(aspect(new Calculator(), { use }).add(1, 1), 2);
});

test("a call in flight finishes with the advice that it started with", async () => {
  const log = [];
  const service = aspect({ async run() {} });
  before(service, "run", () => Promise.resolve());
  const undo = after(service, "run", () => log.push("old"));
  const running = service.run();
  undo();
  after(service, "run", () => log.push("new"));
  await running;
  assert.deepEqual(log, ["old"]);
  await service.run();
  assert.deepEqual(log, ["old", "new"]);
});
