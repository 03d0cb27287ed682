import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { bodyOf, readBody } from "../../src/listeners/durable/envelope.ts";
import { Refusal } from "../../src/listeners/durable/payload.ts";

const event = (payload) => ({ type: "t", time: 0, payload, context: {}, causes: [] });
const store = (payload, maxBytes = 2 ** 20) => bodyOf(event(payload), maxBytes);
const roundTrip = (payload) => readBody(store(payload)).payload;

test("any supported value comes back equal, and its size limit is exact", () => {
  const key = fc.oneof(
    fc.string(),
    fc.constantFrom("$", "value", "__proto__", "toJSON", "constructor"),
  );
  const values = [
    fc.double(),
    fc.bigInt(),
    fc.boolean(),
    fc.string({ unit: "binary" }),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
    fc.constantFrom(null, undefined, "Date", "\0", "\udc00"),
  ];
  const anything = fc.anything({ key, values, withMap: true, withSet: true, maxDepth: 4 });
  const property = fc.property(anything, (value) => {
    assert.deepEqual(roundTrip(value), value);
    const bytes = Buffer.byteLength(store(value));
    store(value, bytes);
    assert.throws(() => store(value, bytes - 1), /over maxBytes/);
  });
  fc.assert(property, { seed: 6, numRuns: 500 });
});

test("buffers, URLs, invalid dates, shared parts and errors are kept", () => {
  const shared = { id: 1 };
  const value = [Buffer.from("héllo"), shared, shared, Object.assign(Object.create(null), shared)];
  assert.deepEqual(roundTrip(value), [value[0], shared, shared, shared]);
  assert.equal(roundTrip(new URL("https://example.com/a?b")).search, "?b");
  assert.ok(Number.isNaN(roundTrip(new Date(NaN)).getTime()));
  const error = Object.assign(new RangeError("outer", { cause: new Error("inner") }), { code: 7n });
  const copy = roundTrip(error);
  assert.ok(copy instanceof RangeError);
  assert.deepEqual([copy.message, copy.stack, copy.cause.message], ["outer", error.stack, "inner"]);
  assert.deepEqual({ ...copy }, { code: 7n });
});

test("what cannot be stored is refused with its path", () => {
  const cycle = { items: [] };
  cycle.items.push(cycle);
  let [deep, wide] = [[], []];
  for (let level = 0; level < 10_000; level++) deep = [deep];
  for (let level = 0; level < 60; level++) wide = [wide, wide];
  const cases = [
    [() => {}, "payload is a function"],
    [{ "a b": [Symbol()] }, 'payload["a b"][0] is a symbol'],
    [{ [Symbol()]: 1 }, "payload has a symbol as a key"],
    [{ user: new (class User {})() }, "payload.user is an instance of User"],
    [{ index: new (class Index extends Map {})() }, "payload.index is an instance of Index"],
    [new Map([["secret", Promise.resolve()]]), "payload.values()[0] is an instance of Promise"],
    [new Set([1, /x/]), "payload[1] is an instance of RegExp"],
    [cycle, "payload.items[0] is a circular reference"],
    [{
      get total() {
        throw new Error("lazy");
      },
    }, "payload.total throws when it is read"],
    [deep, "is nested more than 100 deep"],
    [wide, "takes it over maxBytes"],
    [{ holes: new Array(2 ** 31) }, "takes it over maxBytes"],
    [{ file: new Uint8Array(20_000) }, "payload.file takes it over maxBytes"],
  ];
  for (const [payload, expected] of cases) {
    assert.throws(() => store(payload, 10_000), (error) => {
      assert.ok(error instanceof Refusal && error.message.includes(expected), error.message);
      return error.message.length < 200;
    });
  }
});

test("values of another realm are stored as ours are, and its subclasses are refused", () => {
  const [error, ...values] = roundTrip(runInNewContext(
    `[new RangeError("far"), new Date(5), new Set([1]), new Map([[1, 2]]), new Uint8Array([3])]`,
  ));
  assert.deepEqual([error.constructor, error.message], [RangeError, "far"]);
  assert.deepEqual(values, [new Date(5), new Set([1]), new Map([[1, 2]]), new Uint8Array([3])]);
  const heir = runInNewContext("new (class Map extends globalThis.Map {})()");
  assert.throws(() => store(heir), /is an instance of Map/);
});
