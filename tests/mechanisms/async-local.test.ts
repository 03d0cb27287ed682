import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { asyncLocal } from "../../src/support/async-local.ts";

const colour = asyncLocal("test.colour", AsyncLocalStorage);
const size = asyncLocal("test.size", AsyncLocalStorage);
const both = () => [colour.getStore(), size.getStore()];
const later = () => new Promise(setImmediate).then(both);

test("values follow their own work across await, and leave each other alone", async () => {
  const seen = await colour.run("red", () =>
    Promise.all([
      size.run(1, later),
      size.run(2, () => colour.run(undefined, later)),
      later(),
    ]));
  assert.deepEqual(seen, [["red", 1], [undefined, 2], ["red", undefined]]);
  assert.deepEqual(both(), [undefined, undefined]);
});

test("enterWith changes one value, and not for work that has begun", async () => {
  const seen = await colour.run("red", () =>
    size.run(1, () => {
      const before = later();
      size.enterWith(2);
      return Promise.all([before, later()]);
    }));
  assert.deepEqual(seen, [["red", 1], ["red", 2]]);
});

test("one name is one value, on the one storage", () => {
  const same = asyncLocal("test.colour", function () {
    assert.fail("a second storage was made");
  });
  assert.equal(colour.run("red", same.getStore), "red");
  assert.equal(colour.run("red", () => same.run("blue", colour.getStore)), "blue");
});
