import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { aspect } from "callweave";
import { cached } from "callweave/aspects";
import { currentContext, setActor, withContext } from "callweave/context";
import { sleep } from "../support/runtime.ts";
import { gate, onKeyv, serviceOn, testOnEach } from "./support.ts";

// deno-fmt-ignore
const argumentLists = () => [
  [], [undefined], [null], [undefined, undefined], [1], ["1"], [1n], [[1]], [1, 2], ["1,2"], [[1, 2]],
  [0], [-0], [NaN], [Infinity], [-Infinity], [""], [false], ["false"], ["null"], ["undefined"],
  [["undefined"]], [{}], [[]], [Object.create(null)], [{ a: undefined }], [{ a: null }],
  [{ a: 1, b: 2 }], [{ b: 2, a: 1 }], [JSON.parse('{"__proto__":1}')], [JSON.parse('{"__proto__":2}')],
  [new Map()], [new Set()], [new Map([["a", 1]])], [new Map([["a", 2]])], [{ a: 1 }], [new Set(["a", 1])],
  [new Date(0)], [new Date(1)], [new Date(NaN)], [new Date(0).toISOString()], [["Date", 0]],
  [/a/], [/a/i], [new URL("https://example.com/a")], [new URL("https://example.com/b")],
  [new Uint8Array([1])], [new Uint8Array([2])], [Buffer.from([1])], ["\ud800"], ["\ud801"], ["a\nb"],
];

testOnEach("arguments that differ never share a result, and equal ones do", async (options) => {
  let count = 0;
  const { service } = serviceOn(options, () => count++);
  for (const _round of [1, 2]) {
    for (const [index, args] of argumentLists().entries()) {
      assert.equal(await service.find(...args), index);
    }
  }
});

test("an argument that may hide state is refused before the method runs, and is not quoted", async () => {
  class Account {
    #id;
    constructor(id) {
      this.#id = id;
    }
    toJSON = () => typeof this.#id;
  }
  const hidden = "an object with methods, getters, symbols or hidden fields";
  const cases = [
    [new Account(1), "an instance of Account"],
    [new (class Ids extends Map {})(), "an instance of Ids"],
    [new ({ Date: class {} }.Date)(), "an instance of Date"],
    [new WeakMap(), "an instance of WeakMap"],
    [() => {}, "a function"],
    [Symbol("hunter2"), "a symbol"],
    [{ where: { [Symbol.for("gt")]: 1 } }, hidden],
    [Object.defineProperty({}, "id", { value: 1 }), hidden],
    [Object.defineProperty({}, "id", { get: () => 1, enumerable: true }), hidden],
    [Object.create({ id: 1 }), hidden],
    [Object.assign([1], { page: 2 }), "an array with holes or fields"],
  ];
  const { service, runs } = serviceOn({}, () => 1);
  for (const [value, reason] of cases) {
    await assert.rejects(service.find(value), {
      name: "TypeError",
      message:
        `Cannot cache Users.find: its arguments hold ${reason}. Give the cache a key function`,
    });
  }
  assert.equal(runs.length, 0);
});

test("a call whose arguments are too large runs uncached, and is reported", async () => {
  const cycle = { secret: "hunter2" };
  cycle.self = cycle;
  let wide = ["hunter2"];
  for (let level = 0; level < 60; level++) wide = [wide, wide];
  const long = "over 100000 characters";
  const cases = [
    [cycle, "a cycle, or data that nests over 100 deep"],
    [Array.from({ length: 3000 }, () => crypto.randomUUID()), long],
    ["hunter2".repeat(20_000), long],
    [new Array(2 ** 31), long],
    [new Uint8Array(1e7), long],
    [wide, long],
  ];
  for (const [value, reason] of cases) {
    const { service, runs, errors } = serviceOn({}, () => runs.length);
    assert.deepEqual([await service.find(value), await service.find(value)], [1, 2]);
    assert.equal(
      errors[0].message,
      `Cannot cache Users.find: its arguments hold ${reason}. Give the cache a key function`,
    );
  }
});

test("data from another realm or from a query parser is plain", async () => {
  const { service, runs } = serviceOn({}, () => 1);
  await service.find({ ids: [1], at: new Date(5) });
  await service.find(runInNewContext("({ ids: [1], at: new Date(5) })"));
  const query = () => Object.assign(Object.create(Object.create(null)), { page: "1" });
  await service.find(query());
  await service.find(query());
  assert.equal(runs.length, 2);
});

testOnEach("a key function decides which calls are equal", async (options) => {
  const key = ({ args: [user] }) => user.id;
  const { service } = serviceOn({ ...options, key }, (_user, answer) => answer());
  assert.equal(await service.find({ id: 1 }, () => "a"), "a");
  assert.equal(await service.find({ id: 1, name: "Ada" }, () => "b"), "a");
  assert.equal(await service.find({ id: [1] }, () => "c"), "c");
  await assert.rejects(service.find({}), /Users.find: key gave undefined/);
  await assert.rejects(service.find({ id: Promise.resolve(1) }), /its key holds a lazy query/);
});

class Shop {
  #tenant;
  constructor(tenant) {
    this.#tenant = tenant;
  }
  get tenant() {
    return this.#tenant;
  }
  async name() {
    return `${this.#tenant} name`;
  }
  async city() {
    return `${this.#tenant} city`;
  }
}

testOnEach("methods and instances have results of their own", async (options) => {
  const use = [cached({ ...options, pointcut: "*" })];
  const [north, south] = ["north", "south"].map((tenant) => aspect(new Shop(tenant), { use }));
  for (const _round of [1, 2]) {
    assert.deepEqual(
      [await north.name(), await north.city(), await south.name()],
      ["north name", "north city", "south name"],
    );
  }
});

testOnEach("two caches on one store do not read each other's results", async (options) => {
  const [first, second] = ["a", "b"].map((answer) => serviceOn(options, () => answer).service);
  for (const _round of [1, 2]) {
    assert.deepEqual([await first.find(1), await second.find(1)], ["a", "b"]);
  }
});

testOnEach("a scope shares results among instances, and no further", async (options) => {
  const use = [
    cached({ ...options, pointcut: "*", scope: ({ target }) => target.tenant?.toLowerCase() }),
  ];
  const shop = (tenant) => aspect(new Shop(tenant), { use });
  assert.equal(await shop("north").name(), "north name");
  assert.equal(await shop("NORTH").name(), "north name");
  assert.equal(await shop("south").name(), "south name");
  await assert.rejects(shop(undefined).name(), /scope gave undefined/);

  // Both are called "Object".
  const users = aspect({ tenant: "north", find: async () => "user" }, { use });
  const orders = aspect({ tenant: "north", find: async () => "order" }, { use });
  assert.deepEqual([await users.find(), await orders.find()], ["user", "order"]);
});

testOnEach("each actor has results of their own, unless perActor is off", async (options) => {
  for (const [perActor, expected] of [[undefined, "bob"], [false, "ada"]]) {
    const { service, runs } = serviceOn({ ...options, perActor }, () => currentContext().actor);
    const as = (actor, requestId) => withContext({ actor, requestId }, () => service.find());
    assert.equal(await as("ada", "1"), "ada");
    assert.equal(await as("ada", "2"), "ada");
    assert.equal(runs.length, 1);
    assert.equal(await as("bob", "3"), expected);
    assert.equal(await service.find(), perActor ?? true ? undefined : "ada");
  }
});

testOnEach("a call that gets its actor midway passes nothing on to others", async (options) => {
  for (const shouldFail of [false, true]) {
    const { service, errors } = serviceOn(options, async () => {
      await sleep();
      setActor(currentContext().requestId);
      if (shouldFail) throw currentContext().actor;
      return currentContext().actor;
    });
    const as = (requestId) => withContext({ requestId }, () => service.find().catch(String));
    const names = [...await Promise.all([as("ada"), as("bob")]), await as("eve")];
    assert.deepEqual(names, ["ada", "bob", "eve"]);
    assert.equal(
      errors[0].message,
      "Cannot cache Users.find: its arguments, context or scope changed as it ran",
    );
  }
});

test("a result is not kept under a scope that has changed, or gone, meanwhile", () => {
  for (const later of ["south", undefined]) {
    let tenant;
    const use = [cached({ scope: () => tenant, onError() {} })];
    const switchTo = aspect((_round) => (tenant = later, Symbol()), { use });
    const results = [1, 2].map(() => (tenant = "north", switchTo()));
    assert.notEqual(results[0], results[1]);
  }
});

test("an argument that changes while the store answers spoils no entry", async () => {
  const { service } = serviceOn(onKeyv(), ({ page }) => page);
  const query = { page: 1 };
  const first = service.find(query);
  query.page = 2;
  await first;
  assert.equal(await service.find({ page: 1 }), 1);
});

testOnEach("an argument that changes while the method runs spoils no entry", async (options) => {
  const [begun, go] = [gate(), gate()];
  const { service } = serviceOn(options, async (query) => {
    begun.open();
    await go.promise;
    return query.page;
  });
  const query = { page: 1 };
  const first = service.find(query);
  await begun.promise;
  query.page = 2;
  go.open();
  assert.deepEqual([await first, await service.find({ page: 1 })], [2, 1]);
});
