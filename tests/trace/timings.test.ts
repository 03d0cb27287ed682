import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { aspect } from "callweave";
import { callRecorder } from "callweave/trace";
import { flatten, plans, runPlans } from "./plans.ts";
import { deferred, withClock } from "./shop.ts";

test("each method has its count, errors, total and self time", () =>
  withClock((advance) => {
    const recorder = callRecorder();
    const it = aspect({
      outer() {
        advance(5);
        this.inner(10);
        assert.throws(() => this.inner(30));
        advance(1);
      },
      inner(milliseconds) {
        advance(milliseconds);
        if (milliseconds > 20) throw new Error("slow");
      },
    }, { name: "It", inPlace: true, use: [recorder] });
    it.outer();
    const figures = (
      { method, count, errors, totalMs, selfMs, maxMs },
    ) => [method, count, errors, totalMs, selfMs, maxMs];
    assert.deepEqual(recorder.stats().map(figures), [["outer", 1, 0, 46, 6, 46], [
      "inner",
      2,
      1,
      40,
      40,
      30,
    ]]);
  }));

test("children that overlap count once against self time", () =>
  withClock(async (advance) => {
    const recorder = callRecorder();
    const gate = deferred();
    const it = aspect({
      async all() {
        advance(2);
        await Promise.all([this.one(), this.one(), this.one()]);
        advance(3);
      },
      one: () => gate.promise,
    }, { inPlace: true, use: [recorder] });
    const running = it.all();
    gate.resolve(advance(100));
    await running;
    const times = recorder.stats().map(({ method, totalMs, selfMs }) => [method, totalMs, selfMs]);
    assert.deepEqual(times, [["one", 300, 300], ["all", 105, 5]]);
  }));

test("in any interleaving, self time is the time in which no child was running", async () => {
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), plans, async (scheduler, roots) => {
      for (const node of flatten((await runPlans(scheduler, roots)).tree())) {
        const ticks = Array.from({ length: node.durationMs }, (_, tick) => node.time + tick + 0.5);
        const isBusy = (tick) =>
          node.children.some(({ time, durationMs }) => time < tick && tick < time + durationMs);
        assert.equal(node.selfMs, ticks.filter((tick) => !isBusy(tick)).length);
      }
    }),
    { seed: 5, numRuns: 60 },
  );
});

test("percentiles are within 1% of the exact ones, however few calls are kept", async () => {
  const duration = fc.oneof(
    fc.constant(0),
    fc.integer({ min: -4000, max: 6000 }).map((n) => 10 ** (n / 1000)),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(duration, { minLength: 1, maxLength: 300, size: "max" }),
      (durations) =>
        withClock((advance) => {
          const recorder = callRecorder({ maxCalls: 1, values: false });
          const it = aspect({ run: advance }, { use: [recorder] });
          for (const each of durations) it.run(each);
          const sorted = durations.toSorted((first, second) => first - second);
          for (const percent of [50, 95, 99]) {
            const exact = sorted[Math.ceil(percent * sorted.length / 100) - 1];
            const found = recorder.stats()[0][`p${percent}Ms`];
            assert.ok(Math.abs(found - exact) <= exact * 0.01 + 1e-6, `${found} for ${exact}`);
          }
        }),
    ),
    { seed: 5, numRuns: 60 },
  );
});
