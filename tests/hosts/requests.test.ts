// When a request is forgotten, which would take minutes to see in workerd. workers.slow.test.ts holds
// the real one to what this stand-in does.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { perRequest } from "../../src/support/requests.ts";

/** `use` gets a function that gives the list of a request, at a time. An empty list is spent. */
function onWorkers(use) {
  const { now } = Date;
  let running;
  globalThis.WebSocketPair = function () {
    const owner = running;
    return [{
      get readyState() {
        if (owner !== running) throw new Error("Cannot perform I/O on behalf of another request");
        return 1;
      },
    }];
  };
  try {
    const ownList = perRequest(() => [], ({ length }) => length === 0);
    use((request, time = 0) => {
      running = request;
      Date.now = () => time;
      return ownList();
    });
  } finally {
    Date.now = now;
    delete globalThis.WebSocketPair;
  }
}

test("on other hosts there is one state, spent or not", () => {
  const state = perRequest(() => ({}), () => true);
  assert.equal(state(), state());
});

test("however requests interleave, each finds all that it has left and nothing else", () => {
  const steps = fc.array(fc.tuple(fc.nat(60), fc.boolean()), { maxLength: 300, size: "max" });
  const property = fc.property(steps, (steps) =>
    onWorkers((listOf) => {
      const expected = {};
      steps.forEach(([request, isAdding], step) => {
        const list = listOf(request, step);
        assert.deepEqual(list, expected[request] ??= []);
        for (const each of [list, expected[request]]) isAdding ? each.push(step) : each.pop();
      });
    }));
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test("a request is forgotten only after a quiet minute and 32 busy ones", () => {
  const keptAfter = (others, time) => {
    let kept;
    onWorkers((listOf) => {
      listOf("slow").push("work");
      for (let other = 0; other <= others; other++) listOf(other, time).push("work");
      kept = listOf("slow", time).length === 1;
    });
    return kept;
  };
  assert.equal(keptAfter(31, 3_600_000), true);
  assert.equal(keptAfter(100, 59_999), true);
  assert.equal(keptAfter(32, 60_000), false);
});
