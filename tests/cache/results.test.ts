import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { test } from "node:test";
import { aspect } from "callweave";
import { cached } from "callweave/aspects";
import { of } from "rxjs";
import { isCollected, runProgram } from "../support/runtime.ts";
import { onKeyv, serviceOn, testOnEach, withClock } from "./support.ts";

testOnEach("falsy results, and all plain data, come back as they were", async (options) => {
  // deno-fmt-ignore
  const values = () => [
    undefined, null, false, 0, -0, "", NaN, -Infinity, 10n ** 30n, ":base64:AA", [undefined], ["Date", 1],
    { at: new Date(5), tags: new Set(["a"]), byId: new Map([[1, { a: undefined }]]) },
    JSON.parse('{"__proto__":{"admin":true}}'), Object.assign(Object.create(null), { a: [1] }),
    new URL("https://example.com/a"), /a/gi, new Uint8Array([0, 255]), Buffer.from("tea"),
  ];
  const { service, runs, errors } = serviceOn(options, (index) => values()[index]);
  for (const [index, value] of values().entries()) {
    await service.find(index);
    assert.deepEqual(await service.find(index), value);
  }
  assert.deepEqual([runs.length, errors], [values().length, []]);
});

testOnEach("what one caller changes in a result reaches no other", async (options) => {
  const make = () => ({
    roles: [{ name: "user" }],
    at: new Date(1),
    byId: new Map([[1, []]]),
    bytes: Buffer.from([1]),
  });
  const { service, runs } = serviceOn(options, make);
  const results = await Promise.all([service.find(), service.find()]);
  for (let round = 0; round < 4; round++) {
    const result = results[round] ?? await service.find();
    assert.deepEqual(result, make());
    result.roles[0].name = "admin";
    result.at.setTime(2);
    result.byId.get(1).push(1);
    result.bytes[0] = 2;
  }
  assert.equal(runs.length, 1);
});

test("a Map copies cycles and any depth", async () => {
  const result = { list: null };
  result.self = result;
  for (let count = 0; count < 20_000; count++) result.list = { rest: result.list };
  const { service, errors } = serviceOn({}, () => result);
  assert.ok(await service.find() === result);
  const copy = await service.find();
  assert.ok(copy !== result && copy.self === copy && copy.list.rest !== result.list.rest);
  assert.deepEqual(errors, []);
});

test("a frozen result stays frozen, and is shared only if nothing in it can change", async () => {
  const constant = Object.freeze({ tags: Object.freeze(["a"]) });
  const shared = serviceOn({}, () => constant).service;
  assert.ok(await shared.find() === constant && await shared.find() === constant);

  const make = () =>
    Object.freeze({ tags: ["a"], byId: Object.freeze(new Map()), vector: new Float32Array([1]) });
  const { service, runs } = serviceOn({}, make);
  for (const _round of [1, 2, 3]) {
    const result = await service.find();
    assert.deepEqual([result, Object.isFrozen(result)], [make(), true]);
    result.tags.push("b");
    result.byId.set(1, 1);
    result.vector[0] = 2;
  }
  assert.equal(runs.length, 1);
});

class User {
  #role = "user";
  promote() {
    return [this.#role, this.#role = "admin"][0];
  }
  copy() {
    const copy = new User();
    copy.#role = this.#role;
    return copy;
  }
  /** It is no Observable for that. */
  subscribe() {}
}

test("a result with an object that may hide state is not kept, unless clone copies it", async () => {
  const closure = (user = new User()) => () => user.promote();
  const cases = [
    [() => new User(), (user) => user.promote(), "an instance of User"],
    [() => [Object.freeze(new User())], ([user]) => user.promote(), "an instance of User"],
    [() => ({ promote: closure() }), (user) => user.promote(), "an object with methods"],
    [closure, (promote) => promote(), "a function"],
  ];
  for (const [make, promote, kind] of cases) {
    const { service, errors } = serviceOn({}, () => make());
    const results = [...await Promise.all([service.find(), service.find()]), await service.find()];
    assert.deepEqual(results.map(promote), ["user", "user", "user"]);
    assert.match(errors[0].message, RegExp(`holds ${kind}.* or give the cache a clone$`));
  }
  const clone = (instance) => instance instanceof User ? instance.copy() : undefined;
  const { service, runs, errors } = serviceOn({ clone }, () => ({ users: [new User()] }));
  for (const _round of [1, 2, 3]) assert.equal((await service.find()).users[0].promote(), "user");
  assert.deepEqual([runs.length, errors], [1, []]);
});

testOnEach("a failure that is returned is not kept, and unless decides", async (options) => {
  const failures = [
    { data: null, error: { message: "Down" } },
    { ok: false },
    { success: false },
    { data: null, errors: [{ message: "Down" }] },
    new RangeError(),
  ];
  const successes = [{ data: 1, error: null }, { ok: true }, { errors: [] }, null, [{ ok: false }]];
  const values = [...failures, ...successes];
  async function rerun(more) {
    const { service, runs, errors } = serviceOn({ ...options, ...more }, (index) => values[index]);
    for (const index of [...values.keys(), ...values.keys()]) await service.find(index);
    return [runs.slice(values.length).map(([index]) => values[index]), errors.length];
  }
  assert.deepEqual(await rerun({}), [failures, 0]);
  const unless = (result) => result === null || result instanceof Error;
  assert.deepEqual(await rerun({ unless }), [[failures.at(-1), null], 0]);
  assert.deepEqual(await rerun({ unless: () => assert.fail() }), [values, 2 * values.length]);
});

test("a store keeps no result that would come back as something else", async () => {
  const cycle = {};
  cycle.self = cycle;
  const values = [{ user: new (class User {})() }, cycle, "a".repeat(1e7)];
  const { service, runs, errors } = serviceOn(onKeyv(), (index) => values[index]);
  for (const index of [0, 0, 1, 2]) assert.ok(await service.find(index) === values[index]);
  assert.equal(runs.length, 4);
  assert.deepEqual(errors.slice(1).map(({ message }) => message.split(" holds ")[1]), [
    "an instance of User",
    "a cycle, or data that nests over 100 deep",
    "over 10000000 characters",
  ]);
});

testOnEach("each caller gets their own of what can be used only once", async (options) => {
  const makers = [
    ["a generator", function* () {}],
    ["a generator", async function* () {}],
    ["a generator", () => new Map().keys()],
    ["a stream", () => new ReadableStream()],
    ["a stream", () => ({ file: { body: Readable.from([]) } })],
    ["a Response", () => new Response("tea")],
    ["an Observable", () => of(1)],
    ["a lazy query", () => ({ rows: { then() {} } })],
  ];
  for (const [kind, make] of makers) {
    const { service, runs, errors } = serviceOn(options, make);
    const results = [...await Promise.all([service.find(), service.find()]), await service.find()];
    assert.deepEqual([new Set(results).size, runs.length], [3, 3]);
    assert.match(errors[0].message, RegExp(`^Cannot cache Users.find: its result holds ${kind}`));
  }
});

test("a lazy query is neither started nor kept, and a promise keeps its extra members", () => {
  const errors = [];
  const db = aspect({
    query: () => ({ then: () => assert.fail("started") }),
    request: () => Object.assign(Promise.resolve(1), { cancel: () => "cancelled" }),
    strict: () => new Proxy({}, { get: () => assert.fail(), ownKeys: () => assert.fail() }),
  }, { use: [cached({ pointcut: "*", onError: (error) => errors.push(error) })] });
  assert.notEqual(db.query(), db.query());
  assert.deepEqual([db.request().cancel(), db.request().cancel()], ["cancelled", "cancelled"]);
  db.strict();
  assert.equal(errors.length, 5);
  assert.match(errors[4].message, /its result cannot be read/);
});

test("a sync method stays sync, and a plain one that gives a promise goes on doing so", async () => {
  let runs = 0;
  const math = aspect({
    fibonacci(n) {
      runs++;
      if (n < 0) throw new RangeError();
      return n < 2 ? n : this.fibonacci(n - 1) + this.fibonacci(n - 2);
    },
    later: () => Promise.resolve(++runs),
  }, { use: [cached({ pointcut: "*" })], inPlace: true });
  assert.deepEqual([math.fibonacci(50), runs], [12586269025, 51]);
  for (const _round of [1, 2]) assert.throws(() => math.fibonacci(-1), RangeError);
  assert.deepEqual(await Promise.all([math.later(), math.later()]), [54, 54]);
  assert.equal(await math.later().then(String), "54");
});

test("a store is refused on a method that is not async", () => {
  const math = aspect({ one: () => assert.fail() }, {
    name: "Sums",
    use: [cached({ ...onKeyv(), pointcut: "one" })],
  });
  assert.throws(() => math.one(), /^TypeError: Cannot cache Sums.one: it is not declared async/);
});

testOnEach(
  "a result expires after ttlMs, by default a minute",
  (options) =>
    withClock(async (pass) => {
      for (const [ttlMs, lifetime] of [[500, 500], [undefined, 60_000], [Infinity, 1e11]]) {
        const { service, runs } = serviceOn({ ...options, ttlMs, name: `for ${ttlMs}` }, () => 1);
        await service.find();
        pass(lifetime - 1);
        await service.find();
        assert.equal(runs.length, 1);
        pass(1);
        await service.find();
        assert.equal(runs.length, ttlMs === Infinity ? 1 : 2);
      }
    }),
);

test("a Map keeps the results that were used last, by default 1,000", async () => {
  const { service, runs } = serviceOn({ maxEntries: 2 }, (id) => id);
  for (const id of "abacab") await service.find(id);
  assert.equal(runs.join(""), "abcb");

  const store = new Map([["mine", 1]]);
  const double = aspect((n) => n * 2, { use: [cached({ store })] });
  for (let n = 0; n < 3000; n++) double(n);
  assert.deepEqual([store.size, store.get("mine")], [1001, 1]);
});

test("a Map that its owner clears is filled again", async () => {
  const store = new Map();
  const { service, runs } = serviceOn({ store }, () => 1);
  await service.find();
  store.clear();
  await service.find();
  await service.find();
  assert.deepEqual([runs.length, store.size], [2, 1]);
});

test("the cache keeps no instance, argument or original result alive", async () => {
  const cache = cached({ pointcut: "*" });
  const references = await (async () => {
    const [target, query] = [{ find: async () => ({ byId: new Map([[1, {}]]) }) }, { id: 1 }];
    const result = await aspect(target, { use: [cache] }).find(query);
    return [target, query, result].map((each) => new WeakRef(each));
  })();
  for (const reference of references) assert.ok(await isCollected(reference));
  await cache.clear();
});

test("no timer keeps the process alive", async () => {
  const { code, stdout, stderr } = await runProgram("tests/cache/fixtures/ends.ts");
  assert.deepEqual({ code, stdout, stderr }, { code: 0, stdout: "1 1\n1 1\n", stderr: "" });
});
