import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import { wasLoggedInFull } from "../../src/listeners/log/internal.ts";
import { tslogLogger } from "./loggers.ts";

function layers() {
  const { logger, lines } = tslogLogger();
  const bus = createBus();
  logCalls(bus, { logger });
  const inner = aspect({ run: async (work) => await work() }, { bus, name: "Inner" });
  const outer = aspect({
    run: (work) => inner.run(work),
    wrap: (work) => inner.run(work).catch((cause) => Promise.reject(new Error("outer", { cause }))),
  }, { bus, name: "Outer" });
  const stacks = () => lines.map(({ name, error }) => `${name}${error.stack ? "+stack" : ""}`);
  return { bus, inner, outer, lines, stacks };
}
const failWith = (error) => () => Promise.reject(error);

test("each nested call gets its line, and only the innermost the stack", async () => {
  const { outer, lines, stacks } = layers();
  await assert.rejects(outer.run(failWith(Object.freeze(new Error("down")))));
  assert.deepEqual(stacks(), ["Inner+stack", "Outer"]);
  assert.equal(lines[1].error.message, "down");
});

test("an error that wraps a logged one shows only its own stack", async () => {
  const { outer, lines, stacks } = layers();
  await assert.rejects(outer.wrap(failWith(new Error("down"))));
  assert.deepEqual(stacks(), ["Inner+stack", "Outer+stack"]);
  assert.deepEqual(lines[1].error.cause, { name: "Error", message: "down" });
});

test("one error object thrown by unrelated calls gets its stack each time", async () => {
  const { outer, stacks } = layers();
  const work = failWith(new Error("shared"));
  for (let round = 0; round < 20; round++) await assert.rejects(outer.run(work));
  assert.deepEqual(stacks(), new Array(20).fill(["Inner+stack", "Outer"]).flat());
});

test("requests that overlap and share an error each get its stack", async () => {
  const { inner, stacks } = layers();
  const work = failWith(new Error("shared"));
  const later = withContext({ requestId: "b" }, () => inner.run(() => earlier().catch(work)));
  await assert.rejects(later);
  function earlier() {
    return withContext({ requestId: "c" }, () => inner.run(work));
  }
  assert.deepEqual(stacks(), ["Inner+stack", "Inner+stack"]);
});

test("each logger gets the stack once", async () => {
  const { bus, outer } = layers();
  const { logger, lines } = tslogLogger();
  logCalls(bus, { logger });
  await assert.rejects(outer.run(failWith(new Error("down"))));
  assert.deepEqual(lines.map(({ error }) => "stack" in error), [true, false]);
});

test("it can be asked whether an error was logged in full, and for which request", async () => {
  const { inner } = layers();
  const errors = [new Error("down"), Object.assign(new Error("taken"), { expected: true }), "text"];
  for (const error of errors) {
    await assert.rejects(withContext({ requestId: "a" }, () => inner.run(failWith(error))));
  }
  assert.deepEqual(errors.map((error) => wasLoggedInFull(error)), [true, false, false]);
  assert.deepEqual(["a", "b"].map((id) => wasLoggedInFull(errors[0], id)), [true, false]);
});
