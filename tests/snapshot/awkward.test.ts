import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshot, snapshotCall } from "callweave/snapshot";

const fail = () => {
  throw new Error("refused");
};

test("getters are not run", () => {
  let reads = 0;
  const getter = { enumerable: true, get: () => ++reads };
  const value = [Object.defineProperty({}, "next", getter), Object.defineProperty([], 0, getter)];
  assert.deepEqual(snapshot(value), [{ next: "[Getter]" }, ["[Getter]"]]);
  assert.equal(reads, 0);
});

test("an object that cannot be read is marked, and its neighbours are kept", () => {
  const { proxy: revoked, revoke } = Proxy.revocable({}, {});
  revoke();
  const refusing = new Proxy({}, new Proxy({}, { get: () => fail }));
  for (const bad of [revoked, refusing, { a: 1, toJSON: fail }, Object.create(Map.prototype)]) {
    assert.deepEqual(snapshot({ bad, good: 1, token: bad }), {
      bad: "[Unreadable]",
      good: 1,
      token: "***",
    });
    const call = snapshotCall({ target: bad, method: "run", args: [bad] });
    assert.deepEqual(call.args, { arg0: "[Unreadable]" });
    assert.equal(call.snapshot(bad), "[Unreadable]");
  }
});

test("an error whose members throw still shows", () => {
  const error = Object.defineProperties(new Error("x"), {
    stack: { get: fail },
    message: { get: fail },
  });
  assert.deepEqual(snapshot(error), { name: "Error", message: "" });
});

test("a proxy that makes up endless children is read a bounded number of times", () => {
  const keys = Array.from({ length: 200 }, (_, index) => `k${index}`);
  let made = 0;
  const endless = () => {
    made++;
    return new Proxy({}, {
      ownKeys: () => keys,
      getOwnPropertyDescriptor: () => ({ value: endless(), enumerable: true, configurable: true }),
    });
  };
  assert.ok(JSON.stringify(snapshot(endless())).length < 72_000);
  assert.deepEqual(snapshot({ secret: endless() }), { secret: "***" });
  assert.ok(made < 100_000, `${made} objects`);
});

test("endless prototypes, iterators, toJSON and valueOf come to an end", () => {
  const chain = () => new Proxy({}, { getPrototypeOf: chain });
  class Endless extends Set {
    *[Symbol.iterator]() {
      while (true) yield 1;
    }
  }
  const again = () => ({ toJSON: () => ({ next: again() }) });
  class Box extends Number {
    valueOf = () => new Box();
  }
  assert.deepEqual(snapshot(chain()), {});
  assert.equal(snapshot(new Endless()).values.length, 100);
  assert.match(JSON.stringify(snapshot(again())), /\[Cut: Object\]/);
  assert.deepEqual(snapshot(new Box()), { $type: "Box" });
});

test("a client that makes up a method for any name has none of them called", () => {
  let calls = 0;
  assert.deepEqual(snapshot(new Proxy({}, { get: () => () => calls++ })), {});
  assert.equal(calls, 0);
});

test("nesting deeper than the call stack does not throw, even with no limit", () => {
  let value = [];
  for (let level = 0; level < 50_000; level++) value = [value];
  let json = snapshot(value, { maxDepth: Infinity });
  while (Array.isArray(json)) json = json[0];
  assert.match(json, /^\[(Unreadable|Cut: Array|1 more)\]$/);
});

test("long repetitive text is searched to its end", () => {
  const units = ["a://b:", "://", "a://b:c@", "token=", "token: a b", "eyJ-", "Bearer ", "=", "-"];
  const limits = { maxStringLength: Infinity, maxTotalLength: Infinity };
  for (const unit of [...units, 'token="\\', "token={", "BEGIN PRIVATE KEY-----", "?key=", "a"]) {
    const text = unit.repeat(100_000 / unit.length);
    assert.doesNotMatch(snapshot(`${text}"\n?token=hunter2`, limits), /hunter2/);
  }
});
