import assert from "node:assert/strict";
import { test } from "node:test";
import { around } from "callweave";
import { watch } from "../../src/weaving/weave/internal.ts";
import { load, onWovenBus, whileWatching } from "./support.ts";

/** What a watcher is told while `work` runs. */
async function eventsOf(work, onEnter = () => {}) {
  const events = [];
  const undo = watch({
    enter: ({ name }, _self, args) => (onEnter(args), events.push(`${name}(${args})`), name),
    pause: (name, isYield) => events.push(`${name} ${isYield ? "yields" : "waits"}`),
    resume: (name) => events.push(`${name} resumes`),
    exit: (name, ok, value) => events.push(`${name} ${ok ? "gives" : "throws"} ${value}`),
  });
  try {
    await work();
  } finally {
    undo();
  }
  return events.join("; ");
}

test("a watcher is told of starts, pauses and ends", async () => {
  const main = load(
    `function* count(n) { yield n; return 2 } function fail() { throw "no" }
    return async function main() { for (const n of count(1)) await n; fail() }`,
    { watch: true },
  );
  assert.equal(
    await eventsOf(() => main().catch(() => {})),
    "main(); count(1); count yields; main waits; main resumes; count resumes; count gives 2; " +
      "fail(); fail throws no; main throws no",
  );
});

test("it sees constructors and accessors, and code that was woven without hooks", async () => {
  const source = `class A { constructor(n) {} get b() { return 1 } toString() { return "an A" } }
    return () => new A(0).b`;
  for (const options of [{ watch: true }, {}]) {
    assert.equal(
      await eventsOf(load(source, options)),
      "constructor(0); constructor gives an A; b(); b gives 1",
    );
  }
});

test("it is inside the advice, and does not see what it calls itself", () =>
  onWovenBus(async (bus) => {
    const { f, g } = load("return { f(n) { return n }, g() {} }", { watch: true });
    around(bus, "f", (_call, proceed) => proceed([1]) + proceed([2]));
    assert.equal(await eventsOf(() => f(0), g), "f(1); f gives 1; f(2); f gives 2");
  }));

test("a watched function can recurse 3,000 deep, and there is one watcher at a time", () =>
  whileWatching(() => {
    assert.equal(
      load("return function f(n) { return n && 1 + f(n - 1) }", { watch: true })(3000),
      3000,
    );
    assert.throws(() => watch({}), /watched already/);
  }));
