import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { aspect, onCall } from "callweave";
import { snapshot } from "callweave/snapshot";

test("plain data is copied as it is", () => {
  const data = { a: [1, 2.5, "x", true, null], b: { c: {} } };
  assert.deepEqual(snapshot(data), data);
  assert.notEqual(snapshot(data).b, data.b);
});

test("what JSON has no form for becomes text", () => {
  const values = [NaN, -Infinity, -0, 10n, Symbol("s"), function run() {}, /a+/g, Object(7)];
  assert.deepEqual(snapshot(values), [
    ...["NaN", "-Infinity", 0, "10n", "Symbol(s)", "[Function run]", "/a+/g", 7],
  ]);
  assert.deepEqual(snapshot([new Date(0), new Date(NaN)]), [
    "1970-01-01T00:00:00.000Z",
    "Invalid Date",
  ]);
});

test("undefined is null, and as a field it is left out", () => {
  assert.equal(snapshot(undefined), null);
  assert.deepEqual(snapshot({ a: undefined, b: [undefined], c: new Array(1) }), {
    b: [null],
    c: [null],
  });
});

test("instances, Maps and Sets carry their class name", () => {
  class User {
    #hidden = 1;
    name = `Ada${this.#hidden}`;
  }
  class Cache extends Map {}
  assert.deepEqual(snapshot([new User(), new Cache([[{ id: 1 }, new Set(["a"])]])]), [
    { $type: "User", name: "Ada1" },
    { $type: "Cache", entries: [[{ id: 1 }, { $type: "Set", values: ["a"] }]] },
  ]);
});

test("a class that only shares the name of a built-in is shown by its fields", () => {
  for (const name of ["Request", "File", "Map", "Date", "Error"]) {
    const Own = Object.defineProperty(class {}, "name", { value: name });
    assert.deepEqual(snapshot(Object.assign(new Own(), { id: 1 })), { $type: name, id: 1 });
  }
});

test("values from another realm are recognised", () => {
  const [map, date, error, plain] = snapshot(
    runInNewContext(`[new Map([[1, 2]]), new Date(0), new TypeError("no"), { a: 1 }]`),
  );
  assert.deepEqual(map, { $type: "Map", entries: [[1, 2]] });
  assert.equal(date, "1970-01-01T00:00:00.000Z");
  assert.deepEqual([error.name, error.message], ["TypeError", "no"]);
  assert.deepEqual(plain, { a: 1 });
});

test("a cycle is marked, and an object that is only shared is shown twice", () => {
  const shared = { id: 1 };
  const root = { first: shared, second: shared };
  root.self = [root];
  assert.deepEqual(snapshot(root), { first: shared, second: shared, self: ["[Circular]"] });
});

test("an error shows its name, message, stack, cause and own fields", () => {
  class HttpFailure extends Error {
    status = 502;
    toJSON() {
      return "less";
    }
  }
  const error = new HttpFailure("bad gateway", { cause: new RangeError("inner", { cause: 5 }) });
  const { stack, cause, ...rest } = snapshot(error);
  assert.deepEqual(rest, {
    $type: "HttpFailure",
    name: "Error",
    message: "bad gateway",
    status: 502,
  });
  assert.match(stack, /values\.test\.ts/);
  assert.deepEqual([cause.name, cause.message, cause.cause], ["RangeError", "inner", 5]);
});

test("AggregateError and DOMException are errors too", () => {
  const { errors } = snapshot(new AggregateError([new DOMException("stop", "AbortError")]));
  assert.deepEqual([errors[0].name, errors[0].message], ["AbortError", "stop"]);
});

test("toJSON is used, and may return anything", () => {
  class Money {
    constructor(json) {
      this.toJSON = () => json;
    }
  }
  assert.deepEqual(snapshot(["5 EUR", { cents: 5 }, [1], undefined].map((x) => new Money(x))), [
    ...["5 EUR", { $type: "Money", cents: 5 }, [1], null],
  ]);
});

test("keys such as __proto__ stay data", () => {
  const text = '{"__proto__":{"admin":true},"constructor":1,"toString":2,"toJSON":3}';
  const json = snapshot(JSON.parse(text));
  assert.equal(JSON.stringify(json), text);
  assert.equal(json.admin, undefined);
  const query = snapshot(new URLSearchParams("__proto__=a&__proto__=b"));
  assert.equal(JSON.stringify(query), '{"$type":"URLSearchParams","__proto__":["a","b"]}');
});

test("a field is not lost to one of our own keys", () => {
  class Row {
    $type = "mine";
  }
  assert.deepEqual(snapshot(new Row()), { $type: "Row", "$type~1": "mine" });
});

test("a snapshot of an advised Map or Date makes no advised call", () => {
  const calls = [];
  const [map, date] = [aspect(new Map([[1, 2]])), aspect(new Date(0))];
  for (const each of [map, date]) onCall(each, "*", { start: ({ method }) => calls.push(method) });
  assert.deepEqual(snapshot([map, date]), [
    { $type: "Map", entries: [[1, 2]] },
    "1970-01-01T00:00:00.000Z",
  ]);
  assert.deepEqual(calls, []);
});
