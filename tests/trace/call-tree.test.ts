import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { aspect } from "callweave";
import { callRecorder } from "callweave/trace";
import { isCollected } from "../support/runtime.ts";
import { plans, runPlans } from "./plans.ts";
import { createShop, hasControls, hostileText, withClock } from "./shop.ts";

const watched = (target, recorder) =>
  aspect(target, { name: "It", inPlace: true, use: [recorder] });

test("in any interleaving, each call is under the call that made it", async () => {
  const shapeOf = (
    plan,
    path,
  ) => [path, plan.children.map((child, index) => shapeOf(child, `${path}.${index}`))];
  const recorded = ({ args, children }) => [args.path, children.map(recorded)];
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), plans, async (scheduler, roots) => {
      const recorder = await runPlans(scheduler, roots, { awaitsAll: true });
      assert.deepEqual(
        recorder.tree().map(recorded),
        roots.map((plan, index) => shapeOf(plan, `${index}`)),
      );
    }),
    { seed: 5, numRuns: 40 },
  );
});

test("a node has the call's values and times", async () => {
  const recorder = callRecorder();
  await createShop(() => 4, { use: [recorder] }).shop.buy("A-7");
  const { time, durationMs, selfMs, children, ...node } = recorder.tree()[0].children[0];
  assert.deepEqual(node, {
    id: 2,
    parentId: 1,
    name: "Cart",
    method: "add",
    args: { sku: "A-7", password: "***" },
    outcome: "return",
    result: 4,
  });
  assert.ok(Math.abs(time - Date.now()) < 600_000);
  assert.ok(Math.abs(durationMs - selfMs - children[0].durationMs) < 1e-6);
});

test("callers and callees are counted, most frequent first", () => {
  const recorder = callRecorder({ maxCalls: 1 });
  const it = watched({
    page() {
      this.header();
      for (let row = 0; row < 3; row++) this.cell();
    },
    header() {
      this.cell();
    },
    cell() {},
  }, recorder);
  it.page();
  it.cell();
  const count = (method, count) => ({ name: "It", method, count });
  assert.deepEqual(recorder.callers("It.cell"), [count("page", 3), count("header", 1)]);
  assert.deepEqual(recorder.callees("It.page"), [count("cell", 3), count("header", 1)]);
  assert.deepEqual([recorder.callers("It.page"), recorder.callees("It.cell")], [[], []]);
  recorder.clear();
  assert.deepEqual([recorder.tree(), recorder.stats(), recorder.callers("It.cell")], [[], [], []]);
});

test("a generator's calls are its own, and a timer's are not those of a call that has ended", async () => {
  const recorder = callRecorder();
  await new Promise((done) =>
    watched({
      read() {
        for (const _ of this.rows()) this.show();
        setTimeout(() => done(this.later()));
      },
      *rows() {
        yield this.parse();
      },
      parse() {},
      show() {},
      later() {},
    }, recorder).read()
  );
  assert.equal(
    recorder.toText().replace(/ in .*/g, ""),
    "It.read()\n├─ It.rows()\n│  └─ It.parse()\n└─ It.show()\nIt.later()",
  );
});

test("a long call stays the root of its latest children", () => {
  const recorder = callRecorder({ maxCalls: 3 });
  const summary = () =>
    recorder.tree().map(({ method, children }) => [method, children.map(({ result }) => result)]);
  const during = watched({
    all() {
      for (let n = 1; n <= 10; n++) this.one(n);
      return summary();
    },
    one: (n) => n,
  }, recorder).all();
  assert.deepEqual([during, summary()], [[["all", [8, 9, 10]]], [["all", [9, 10]]]]);
});

test("methods beyond maxMethods count as (other), and no call is lost", () => {
  const recorder = callRecorder({ maxMethods: 2 });
  for (let n = 0; n < 50; n++) aspect({ run() {} }, { name: `Job${n}`, use: [recorder] }).run();
  const counts = Object.fromEntries(recorder.stats().map(({ name, count }) => [name, count]));
  assert.deepEqual(counts, { Job0: 1, Job1: 1, "(other)": 48 });
});

test("a call that never ends is not kept alive", async () => {
  const recorder = callRecorder();
  const it = watched({ wait: (_input) => new Promise(() => {}) }, recorder);
  function start() {
    const input = {};
    it.wait(input);
    return new WeakRef(input);
  }
  assert.ok(await isCollected(start()));
  assert.deepEqual([recorder.tree()[0].outcome, recorder.stats()], ["running", []]);
});

test("the text of a tree that is deeper than a stack has a bounded width", async () => {
  const recorder = callRecorder({ values: false });
  await withClock(() =>
    watched({
      async down(n) {
        await null;
        if (n) await this.down(n - 1);
      },
    }, recorder).down(5000)
  );
  const lines = recorder.toText().split("\n");
  assert.equal(lines.length, 5001);
  assert.match(lines[5000], /^ {117}└─ \(depth 5000\) It.down\(…\) in 0 ms$/);
});

test("no text forges a line of the tree or steers a terminal", () => {
  const recorder = callRecorder({ pointcut: () => true });
  const it = aspect({ [hostileText]: (text) => text }, { name: hostileText, use: [recorder] });
  it[hostileText](hostileText);
  const text = recorder.toText();
  assert.ok(text.includes("Forged") && !text.includes("\n") && !hasControls(text));
});
