import assert from "node:assert/strict";
import { test } from "node:test";
import { history, withFrame } from "callweave/trace";
import { runtime, sleep } from "../support/runtime.ts";
import {
  caught,
  chainFor,
  createShop,
  hasControls,
  hostileText,
  linesOf,
  throwing,
} from "./shop.ts";

const framesNamed = (error, label) =>
  error.stack.split("\n").filter((line) => /^\s+at /.test(line) && line.includes(label));

test("it returns what the work returns, sync or not", async () => {
  assert.equal(withFrame("sync", () => 1), 1);
  assert.equal(await withFrame("async", async () => 2), 2);
  assert.deepEqual([...withFrame("generator", function* () {
    yield 3;
  })], [3]);
  assert.equal(withFrame("extra", () => Object.assign(Promise.resolve(), { pid: 4 })).pid, 4);
});

test("the label is in the history, and once in the stack", async () => {
  const { shop } = createShop((sku) => JSON.parse(sku), { use: [history()] });
  const error = await caught(() => withFrame("import v3.8", () => shop.buy("A")));
  assert.deepEqual(linesOf(error), [...chainFor("A"), "at import v3.8"]);
  assert.equal(framesNamed(error, "import v3.8").length, 1);
});

test("labels reach the stack from near, from deep down and from a timer", async () => {
  const down = (n) => n ? 1 + down(n - 1) : JSON.parse("{");
  const works = [
    () => down(0),
    () => down(500),
    () => sleep().then(() => down(0)),
    () => new Promise((_, reject) => setTimeout(() => reject(new Error("late")))),
  ];
  for (const work of works) {
    const error = await caught(() => withFrame("import v3.8", () => withFrame("row 7", work)));
    assert.deepEqual(linesOf(error), ["at row 7", "at import v3.8"]);
    assert.deepEqual(
      [framesNamed(error, "row 7").length, framesNamed(error, "import v3.8").length],
      [1, 1],
      error.stack,
    );
  }
});

test("a frozen error gets the label from the engine", async () => {
  const fail = () => throwing(Object.freeze(new Error("frozen")))();
  assert.equal(framesNamed(await caught(() => withFrame("row 7", fail)), "row 7").length, 1);
  const error = await caught(() => withFrame("row 7", async () => (await sleep(), fail())));
  assert.deepEqual(linesOf(error), ["at row 7"]);
  if (runtime !== "bun") assert.equal(framesNamed(error, "row 7").length, 1);
});

test("an error that is thrown again has the labels of its last throw only", async () => {
  const error = new Error("shared");
  const { stack } = error;
  for (const label of ["row 1", "row 2"]) await caught(() => withFrame(label, throwing(error)));
  assert.equal(error.stack, `${stack}\n    at row 2 (withFrame)`);
});

test("what has no stack passes as it is", async () => {
  for (const value of [undefined, "text", {}]) {
    const seen = await caught(
      () => withFrame("row 7", throwing(value)),
      (error) => [error, linesOf(error)],
    );
    assert.deepEqual(seen, [value, ["at row 7"]]);
  }
});

test("a label forges no line, and shows no secret", async () => {
  for (const label of [hostileText, "__proto__", "postgres://ada:hunter2@localhost/shop"]) {
    const error = await caught(() => withFrame(label, () => JSON.parse("{")));
    assert.equal(linesOf(error).length, 1);
    assert.doesNotMatch(`${error.stack}${linesOf(error)}`, /^\s+at Forged|hunter2/m);
    assert.ok(!hasControls(error.stack));
  }
});
