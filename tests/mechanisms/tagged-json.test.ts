import assert from "node:assert/strict";
import { test } from "node:test";
import { decode, Encoder } from "../../src/support/tagged-json.ts";

const format = {
  kindOf: (value) => value.constructor.name,
  kinds: { RegExp: { encode: ({ source }) => source, decode: (source) => new RegExp(source) } },
  sizeOf: (text) => text.length,
  refuse(problem, { path }) {
    throw new Error(`${problem} at ${path}`);
  },
};
const textOf = (value, maxSize = 1000) =>
  JSON.stringify(new Encoder(format, maxSize).encode(value));

test("each kind has its stored form, and comes back equal", () => {
  const forms = [
    [[1, "a", null, true], '[1,"a",null,true]'],
    [{ a: undefined }, '{"a":{"$":"undefined","value":null}}'],
    [{ $: "Date" }, '{"$":"Object","value":{"$":"Date"}}'],
    [JSON.parse('{"__proto__":1}'), '{"__proto__":1}'],
    [-0, '{"$":"Number","value":"-0"}'],
    [NaN, '{"$":"Number","value":"NaN"}'],
    [7n, '{"$":"BigInt","value":"7"}'],
    [new Date(0), '{"$":"Date","value":"1970-01-01T00:00:00.000Z"}'],
    [new URL("https://example.com/"), '{"$":"URL","value":"https://example.com/"}'],
    [new Set([1]), '{"$":"Set","value":[1]}'],
    [new Map([[1, 2]]), '{"$":"Map","value":[[1,2]]}'],
    [/a/, '{"$":"RegExp","value":"a"}'],
  ];
  for (const [value, text] of forms) {
    assert.equal(textOf(value), text);
    assert.deepEqual(decode(JSON.parse(text), format), value);
  }
});

test("a refusal has the path, which never quotes a Map's key", () => {
  const cycle = { list: [] };
  cycle.list.push(cycle);
  assert.throws(() => textOf(cycle), { message: "cycle at .list[0]" });
  assert.throws(() => textOf({ "a b": new Map([["secret", "x".repeat(99)]]) }, 50), {
    message: 'size at ["a b"].values()[0]',
  });
  const nested = (depth) => depth ? [nested(depth - 1)] : 0;
  assert.equal(textOf(nested(100)).length, 201);
  assert.throws(() => textOf(nested(101)), { message: /^depth at (\[0\]){10}…(\[0\]){10}$/ });
});

test("a kind that the format lacks is not decoded", () => {
  for (const $ of ["Error", "constructor"]) {
    assert.throws(() => decode({ $, value: null }, format), /unknown kind/);
  }
});

test("a Date keeps its time, whatever the program has made of toJSON", () => {
  const date = Object.assign(new Date(1), { toJSON: () => "1970-01-01" });
  assert.equal(decode(JSON.parse(textOf(date)), format).getTime(), 1);
});
