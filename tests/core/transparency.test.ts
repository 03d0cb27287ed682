import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import fc from "fast-check";
import { aspect, before, isAdvised, unwrap } from "callweave";
import { watched } from "./watched.ts";

class Account {
  #balance = 0;
  owner = "owner";
  get balance() {
    return this.#balance;
  }
  set balance(value) {
    this.#balance = value;
  }
  deposit(amount, _note) {
    this.#balance += amount;
    return this;
  }
  depositTwice(amount) {
    this.deposit(amount).deposit(amount);
  }
  async open() {
    return this;
  }
}

test("methods and accessors run on the target, so self-calls are not advised", () => {
  const { proxy, calls } = watched(new Account());
  proxy.balance = 10;
  proxy.depositTwice(1);
  const { deposit } = proxy;
  deposit(1);
  assert.deepEqual([proxy.balance, calls], [13, ["depositTwice", "deposit"]]);
});

test("a method borrowed for another object, or inherited by one, runs on that one", () => {
  const other = new Account();
  watched(new Account()).proxy.deposit.call(other, 5);
  assert.equal(other.balance, 5);
  const parent = watched({
    label: "parent",
    read() {
      return this.label;
    },
  }).proxy;
  const child = Object.create(parent);
  child.label = "child";
  assert.deepEqual([child.read(), parent.read()], ["child", "parent"]);
});

test("a method that returns the target returns the proxy, sync or async, advised or not", async () => {
  const guarded = aspect(new Account(), { use: [{ before() {} }] });
  for (const proxy of [watched(new Account()).proxy, aspect(new Account()), guarded]) {
    assert.equal(proxy.deposit(1), proxy);
    assert.equal(await proxy.open(), proxy);
  }
});

test("instanceof, keys, spread, JSON and inspection agree with the target", () => {
  const target = new Account();
  const { proxy, calls } = watched(target);
  assert.ok(proxy instanceof Account && "deposit" in proxy);
  assert.deepEqual({ ...proxy }, { ...target });
  assert.deepEqual(Reflect.ownKeys(proxy), ["owner"]);
  assert.equal(JSON.stringify(proxy), JSON.stringify(target));
  assert.equal(inspect(proxy), inspect(target));
  const url = new URL("https://example.com/");
  assert.equal(inspect(aspect(url)), inspect(url));
  assert.deepEqual(calls, []);
});

test("frozen and sealed objects are advised, whenever and however they were locked", () => {
  for (const lock of [Object.freeze, Object.seal, Object.preventExtensions]) {
    for (const when of ["before", "after", "through the proxy"]) {
      const target = { size: 1, run: () => "ran" };
      if (when === "before") lock(target);
      const { proxy, calls } = watched(target);
      lock(when === "through the proxy" ? proxy : target);
      assert.equal(Object.isFrozen(proxy), Object.isFrozen(target));
      assert.equal(Object.isSealed(proxy), Object.isSealed(target));
      assert.deepEqual(Object.keys(proxy), ["size", "run"]);
      assert.equal(Reflect.set(proxy, "extra", 1), false);
      assert.deepEqual([proxy.run(), calls], ["ran", ["run"]]);
    }
  }
});

test("any run of reflective operations gives the same answers as on a plain twin", () => {
  const key = fc.constantFrom("a", "b", "0", "length");
  const value = fc.constantFrom(0, 2, () => 1, () => 2);
  const flags = { writable: fc.boolean(), configurable: fc.boolean(), enumerable: fc.boolean() };
  // The one known limit: a function cannot be fixed for ever through the proxy.
  const descriptor = fc.record({ value, ...flags }, { requiredKeys: [] })
    .filter(({ value, configurable }) => typeof value !== "function" || configurable !== false);
  const operation = fc.oneof(
    fc.tuple(fc.constantFrom("get", "has", "deleteProperty", "getOwnPropertyDescriptor"), key),
    fc.tuple(fc.constant("set"), key, value),
    fc.tuple(
      fc.constant("defineProperty"),
      key,
      descriptor,
    ),
    fc.tuple(fc.constantFrom("ownKeys", "isExtensible", "preventExtensions", "freeze", "isSealed")),
  );
  // A wrapper is not its function, so functions are compared by what they return.
  const apply = (object, [name, ...args]) =>
    JSON.stringify(
      attempt(() => (Reflect[name] ?? Object[name])(object, ...args)),
      (_, each) => typeof each === "function" ? `returns ${each()}` : each,
    );
  const attempt = (action) => {
    try {
      return action();
    } catch (error) {
      return error.name;
    }
  };
  fc.assert(
    fc.property(
      fc.boolean(),
      fc.array(fc.tuple(operation, fc.boolean()), { maxLength: 14 }),
      (isArray, steps) => {
        const [target, twin] = isArray ? [[1], [1]] : [{ a: 1 }, { a: 1 }];
        const proxy = aspect(target);
        for (const [step, isDirect] of steps) {
          assert.equal(apply(isDirect ? target : proxy, step), apply(twin, step));
        }
      },
    ),
    { seed: 3, numRuns: 3000 },
  );
});

test("a method keeps its identity, name, length, kind and live own properties", () => {
  const search = Object.assign((_query) => search.hits++, { hits: 0 });
  const { proxy } = watched(Object.assign(new Account(), { search }));
  assert.equal(proxy.deposit, proxy.deposit);
  assert.deepEqual([proxy.deposit.name, proxy.deposit.length], ["deposit", 2]);
  assert.equal(proxy.open.constructor.name, "AsyncFunction");
  proxy.search();
  assert.deepEqual([proxy.search.hits, Object.keys(proxy.search)], [1, ["hits"]]);
});

test("a replaced or added method is picked up and advised", () => {
  const target = { run: () => "first" };
  const { proxy, calls } = watched(target);
  const first = proxy.run;
  target.run = () => "second";
  proxy.added = () => "added";
  assert.deepEqual([proxy.run(), proxy.added(), first()], ["second", "added", "first"]);
  assert.deepEqual(calls, ["run", "added", "run"]);
  before(proxy, "run", () => assert.fail("guarded"));
  assert.throws(first, /guarded/);
});

test("a proxy of a proxy runs both, and unwrap gives the plain target", () => {
  const target = new Account();
  const inner = watched(target);
  const outer = watched(inner.proxy);
  let fn;
  before(outer.proxy, "deposit", (call) => void (fn = call.fn));
  assert.equal(outer.proxy.deposit(2), outer.proxy);
  assert.deepEqual([inner.calls, outer.calls, target.balance], [["deposit"], ["deposit"], 2]);
  assert.equal(fn, Account.prototype.deposit);
  assert.ok(unwrap(outer.proxy) === target && unwrap(target) === target);
  assert.ok(isAdvised(outer.proxy) && !isAdvised(target));
});
