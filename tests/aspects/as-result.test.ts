import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, onCall } from "callweave";
import { asResult, flatMap, map, validate, ValidationError } from "callweave/aspects";
import * as v from "valibot";

const expected = Object.assign(new Error("Sold out"), { expected: true });
class Shop {
  #price = 3;
  price() {
    return this.#price;
  }
  fail(error) {
    throw error;
  }
  async later(error) {
    if (error) throw error;
    return "done";
  }
}

test("values and expected errors come back, sync or async, from a frozen service", async () => {
  const shop = await asResult(Object.freeze(new Shop()));
  assert.deepEqual(shop.price(), { ok: true, value: 3 });
  assert.equal(shop.fail(expected).error, expected);
  assert.deepEqual(await shop.later(), { ok: true, value: "done" });
  assert.deepEqual(await shop.later(expected), { ok: false, error: expected });
  assert.equal(shop.price, shop.price);
  assert.deepEqual(["price" in shop, "other" in shop, `${shop}`], [true, false, "[object Object]"]);
});

test("unexpected errors still throw, falsy ones too", async () => {
  const shop = asResult(new Shop());
  assert.throws(() => shop.fail(undefined), (error) => error === undefined);
  await assert.rejects(shop.later(new RangeError()), RangeError);
});

test("with classes, only those come back, and a bad result never does", () => {
  const service = aspect(new Shop(), { use: [validate({ result: v.string() })] });
  const shop = asResult(service, { errors: [RangeError, ValidationError] });
  assert.equal(shop.fail(new RangeError()).ok, false);
  assert.throws(() => shop.fail(expected), /Sold out/);
  assert.throws(shop.price, ValidationError);
});

test("the service still throws, and its listeners see that", () => {
  const service = aspect(new Shop());
  const seen = [];
  onCall(service, "fail", { throw: ({ error }) => seen.push(error) });
  asResult(service).fail(expected);
  assert.deepEqual(seen, [expected]);
  assert.throws(() => service.fail(expected));
});

test("map and flatMap go on from a success, skip a failure, and follow promises", async () => {
  const shop = asResult(new Shop());
  const failure = shop.fail(expected);
  assert.deepEqual(map(shop.price(), (price) => price * 2), { ok: true, value: 6 });
  assert.deepEqual(await map(shop.later(), async (text) => text.length), { ok: true, value: 4 });
  assert.deepEqual(await flatMap(shop.price(), () => shop.later(expected)), failure);
  assert.equal(map(failure, assert.fail), failure);
  assert.equal(await flatMap(Promise.resolve(failure), assert.fail), failure);
});

test("wrong input is refused", () => {
  assert.throws(() => asResult(null), /must be an object, got null/);
  assert.throws(() => asResult({}, { errors: ["TypeError"] }), /errors must hold classes/);
  assert.throws(() => map(3, String), /expected \{ ok, value \}/);
  assert.throws(() => flatMap({ ok: true, value: 1 }, String), /got a string/);
});
