import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { aspect } from "callweave";
import { callRecorder } from "callweave/trace";
import { flatten, plans, runPlans } from "./plans.ts";
import { hostileText, withClock } from "./shop.ts";

const eventsOf = (recorder, phase) =>
  JSON.parse(recorder.toChromeTrace()).traceEvents.filter(({ ph }) => ph === phase);

test("a call is a complete event in microseconds, and calls in turn share a track", () =>
  withClock((advance) => {
    const recorder = callRecorder();
    const it = aspect({
      outer() {
        advance(1);
        this.inner(hostileText);
      },
      inner: (text) => (advance(2.5), text.length),
    }, { name: "It", inPlace: true, use: [recorder] });
    for (let round = 0; round < 3; round++) advance(it.outer() ?? 1);
    const slices = eventsOf(recorder, "X");
    assert.deepEqual(slices[1], {
      ph: "X",
      pid: 1,
      tid: 1,
      ts: 1000,
      dur: 2500,
      name: "It.inner",
      cat: "return",
      args: {
        id: 2,
        parentId: 1,
        args: { text: hostileText },
        outcome: "return",
        result: hostileText.length,
      },
    });
    assert.deepEqual(slices.map(({ tid }) => tid), [1, 1, 1, 1, 1, 1]);
  }));

test("in any interleaving, a slice lies only in its own caller, or has an arrow from it", async () => {
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), plans, async (scheduler, roots) => {
      const recorder = await runPlans(scheduler, roots);
      const slices = eventsOf(recorder, "X");
      const arrows = eventsOf(recorder, "f").map(({ id }) => id);
      assert.equal(slices.length, flatten(recorder.tree()).length);
      const open = {};
      for (const { tid, ts, dur, args: { id, parentId } } of slices) {
        const stack = open[tid] ??= [];
        while (stack.length && stack.at(-1).end <= ts && stack.at(-1).id !== parentId) stack.pop();
        const around = stack.at(-1);
        const isNested = around?.id === parentId && ts + dur <= around?.end;
        assert.ok(isNested || !around || around.end < ts);
        if (parentId && !isNested) assert.ok(arrows.includes(id));
        stack.push({ id, end: ts + dur });
      }
    }),
    { seed: 5, numRuns: 80 },
  );
});

test("an empty recorder and a running call both make a valid trace", () => {
  const recorder = callRecorder();
  assert.deepEqual(eventsOf(recorder, "X"), []);
  const [slice] = aspect({ run: () => eventsOf(recorder, "X") }, { use: [recorder] }).run();
  assert.deepEqual([slice.cat, slice.dur >= 0], ["running", true]);
});
