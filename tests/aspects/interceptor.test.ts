import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { interceptor, VetoError } from "callweave/aspects";
import fc from "fast-check";

function recorder(log, id, { isAsync, veto, fails } = {}) {
  const step = (name, answer) => {
    const run = () => {
      log.push(`${name} ${id}`);
      if (fails === name) throw new Error(`${name} ${id}`);
      return answer;
    };
    return isAsync ? () => Promise.resolve().then(run) : run;
  };
  return {
    preHandle: step("pre", !veto),
    postHandle: step("post"),
    afterCompletion: step("after"),
  };
}

function setUp(...behaviours) {
  const log = [];
  const chain = behaviours.map((each, id) => recorder(log, id, each));
  const service = aspect({
    run: () => (log.push("run"), "done"),
    later: async () => (log.push("run"), "done"),
    fail: () => assert.fail("method"),
  }, { use: [interceptor(chain)] });
  return { service, log };
}

test("a chain runs in Spring's order, and a sync method stays sync", () => {
  const { service, log } = setUp({}, {});
  assert.equal(service.run(), "done");
  assert.deepEqual(log, ["pre 0", "pre 1", "run", "post 1", "post 0", "after 1", "after 0"]);
});

test("a veto stops the call, and only those that were entered clean up", () => {
  const { service, log } = setUp({}, {}, { veto: true }, {});
  assert.throws(service.run, (error) => error instanceof VetoError && error.expected);
  assert.deepEqual(log, ["pre 0", "pre 1", "pre 2", "after 1", "after 0"]);
});

test("a failed method skips postHandle and still cleans up", () => {
  const { service, log } = setUp({}, {});
  assert.throws(service.fail, { message: "method" });
  assert.deepEqual(log, ["pre 0", "pre 1", "after 1", "after 0"]);
});

test("a failed clean-up stops no other and hides no error", () => {
  const { service, log } = setUp({}, { fails: "after" });
  assert.throws(service.run, { message: "after 1" });
  assert.equal(log.at(-1), "after 0");
  assert.throws(
    service.fail,
    ({ errors }) => `${errors.map((e) => e.message)}` === "method,after 1",
  );
});

test("the steps of a class share the call, and see the result and the outcome", async () => {
  class Timer {
    #calls = new WeakSet();
    seen = [];
    preHandle(call) {
      this.#calls.add(call);
      return true;
    }
    postHandle(call, result) {
      this.seen.push([this.#calls.has(call), result]);
    }
    afterCompletion(call, outcome) {
      this.seen.push([this.#calls.has(call), outcome]);
    }
  }
  const timer = new Timer();
  const use = [interceptor(timer, { pointcut: "get" })];
  const service = aspect({ get: async () => 1, other() {} }, { use });
  await service.get();
  service.other();
  assert.deepEqual(timer.seen, [[true, 1], [true, { ok: true, value: 1 }]]);
});

test("whatever fails, sync or async, exactly those entered clean up, in reverse", async () => {
  const behaviour = fc.record({
    isAsync: fc.boolean(),
    veto: fc.constantFrom(false, false, false, true),
    fails: fc.constantFrom("", "", "", "pre", "post", "after"),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(behaviour, { minLength: 1, maxLength: 5 }), async (behaviours) => {
      const { service, log } = setUp(...behaviours);
      const [{ status }] = await Promise.allSettled([service.later()]);
      const stop = behaviours.findIndex(({ veto, fails }) => veto || fails === "pre");
      const entered = stop < 0 ? behaviours : behaviours.slice(0, stop);
      const cleanUps = entered.map((_, id) => `after ${id}`).reverse();
      assert.deepEqual(log.filter((line) => line.startsWith("after")), cleanUps);
      assert.equal(log.includes("run"), stop < 0);
      assert.equal(status === "fulfilled", behaviours.every((each) => !each.veto && !each.fails));
    }),
    { seed: 4, numRuns: 300 },
  );
});

test("an unclear answer does not let the call pass, and wrong steps are refused", () => {
  const service = aspect({ run: assert.fail }, { use: [interceptor({ preHandle: () => null })] });
  assert.throws(service.run, /true or false, got null/);
  assert.throws(() => interceptor({ prehandle() {} }), /needs one of preHandle/);
  assert.throws(() => interceptor({ postHandle: 1 }), /postHandle must be a function/);
  assert.throws(() => interceptor({ preHandle() {}, pointcut: "a" }), /second argument/);
  assert.throws(() => interceptor([]), /must not be empty/);
});

test("only true lets a call pass, at once or by a promise", async () => {
  for (const answer of [undefined, null, 0, 1, "", "true", {}, [], new Boolean(true), () => true]) {
    for (const preHandle of [() => answer, async () => answer]) {
      const completed = [];
      const chain = [{ afterCompletion: (_, { ok }) => completed.push(ok) }, { preHandle }];
      const service = aspect({ run: async () => assert.fail("ran") }, {
        use: [interceptor(chain)],
      });
      await assert.rejects(service.run(), /^TypeError: .* Only true lets the call pass$/);
      assert.deepEqual(completed, [false]);
    }
  }
});

test("a misspelled step beside a good one is refused, and other members are not", () => {
  for (const key of ["prehandle", "preHandler", "preHandel", "before"]) {
    assert.throws(() => interceptor({ [key]: () => false, postHandle() {} }), {
      message: `Cannot make an interceptor: the step is called preHandle, got "${key}"`,
    });
  }
  class Lock {
    preHandle() {}
    afterComplete() {}
  }
  assert.throws(() => interceptor(new Lock()), /called afterCompletion, got "afterComplete"/);
  interceptor({ count: 0, preHandle() {}, preHandleAdmin() {} });
});
