import assert from "node:assert/strict";
import { test } from "node:test";
import { DummyDriver, Kysely, PostgresDialect } from "kysely";
import { advise, aspect, createBus } from "callweave";
import { cached } from "callweave/aspects";
import { withContext } from "callweave/context";
import { gate, serviceOn, testOnEach, withClock } from "./support.ts";

testOnEach("an eviction spares only the results of other ids", async (options) => {
  const lists = [[1], ["1"], [1, { full: true }], [2], [3], [], [{ name: "Ada" }], [[1, 2]]];
  const { service, runs, cache } = serviceOn(options, () => "x");
  async function missesAfter(evict) {
    for (const args of lists) await service.find(...args);
    await evict();
    runs.length = 0;
    for (const args of lists) await service.find(...args);
    return runs.slice();
  }
  assert.deepEqual(await missesAfter(() => service.save(1)), lists.toSpliced(3, 2));
  assert.deepEqual(await missesAfter(() => service.save([2, 3])), lists.slice(3));
  const many = Array.from({ length: 101 }, (_, index) => 100 + index);
  for (const noId of [undefined, { id: 1 }, many]) {
    assert.deepEqual(await missesAfter(() => service.save(noId)), lists);
  }
  assert.deepEqual(await missesAfter(cache.clear), lists);
});

testOnEach("another object's method evicts, for every actor and instance", async (options) => {
  let price = 1;
  const cache = cached({ ...options, pointcut: "*" });
  const shops = [1, 2].map(() => aspect({ price: async () => price }, { use: [cache] }));
  const admin = aspect({ raise: async () => price++ }, { use: [cache.evict()] });
  const prices = () =>
    Promise.all(
      shops.flatMap((shop) => ["ada", "bob"].map((actor) => withContext({ actor }, shop.price))),
    );
  assert.deepEqual(await prices(), [1, 1, 1, 1]);
  await admin.raise();
  assert.deepEqual(await prices(), [2, 2, 2, 2]);
});

testOnEach("a write that throws evicts, by the id that it was called with", async (options) => {
  let name = "old";
  const { service } = serviceOn(options, () => name, (ids) => {
    ids[0] = 2;
    name = "new";
    throw new Error("Half done");
  });
  await service.find(1);
  await assert.rejects(service.save([1]), /Half done/);
  assert.equal(await service.find(1), "new");
});

testOnEach("a write reads its own change, and other ids are served meanwhile", async (options) => {
  let name = "old";
  const { service } = serviceOn(options, () => name, async (id) => {
    name = "new";
    return [await service.find(id), await service.find(2)];
  });
  await Promise.all([service.find(1), service.find(2)]);
  assert.deepEqual(await service.save(1), ["new", "old"]);
});

testOnEach("a sync write and a lazy one evict too", async (options) => {
  let count = 0;
  const cache = cached({ ...options, pointcut: "read" });
  const counter = aspect({
    read: async () => count,
    add: () => ++count,
    addLazily: () => ({ then: (done) => done(++count) }),
  }, { use: [cache, cache.evict({ pointcut: "add*" })] });
  await counter.read();
  assert.deepEqual([counter.add(), await counter.read()], [1, 1]);
  const query = counter.addLazily();
  assert.deepEqual([await counter.read(), await query, await counter.read()], [1, 2, 2]);
});

test("a query builder evicts once the caller has run it", async () => {
  let name = "old";
  const connection = { executeQuery: async () => (name = "new", { rows: [] }) };
  const dialect = new PostgresDialect({});
  dialect.createDriver = () =>
    Object.assign(new DummyDriver(), { acquireConnection: async () => connection });
  const db = new Kysely({ dialect });
  const cache = cached({ pointcut: "find" });
  const users = aspect({
    find: async () => name,
    rename: () => db.updateTable("users").set({ name: "new" }),
  }, { use: [cache, cache.evict({ pointcut: "rename" })] });
  const query = users.rename().where("id", "=", 1);
  assert.equal(await users.find(), "old");
  await query.execute();
  assert.equal(await users.find(), "new");
});

test("a write that hangs switches the cache off for a minute, and evicts when it ends", () =>
  withClock(async (pass) => {
    const write = gate();
    const { service, runs } = serviceOn({}, () => 1, () => write.promise);
    const saving = service.save(1);
    pass(60_000);
    await service.find(1);
    await service.find(1);
    assert.equal(runs.length, 1);
    write.open();
    await saving;
    await service.find(1);
    assert.equal(runs.length, 2);
  }));

test("an eviction that names a missing method is refused", () => {
  const cache = cached({ pointcut: "find" });
  const users = () => ({ find() {}, save() {} });
  const evict = cache.evict({ pointcut: ["save", "remvoe"] });
  assert.throws(() => aspect(users(), { use: [cache, evict] }), /no method matches "remvoe"/);
  assert.throws(() => advise(aspect(users()), evict), /no method matches "remvoe"/);
  assert.throws(() => advise(createBus(), evict), /which is required/);
  advise(createBus(), cache.evict({ pointcut: "save", required: false }));
});

test("a method that evicts is never answered from the cache", () => {
  const cache = cached({ pointcut: "*" });
  const users = aspect({ save() {} }, { name: "Users", use: [cache, cache.evict()] });
  assert.throws(() => users.save(), /Cannot cache Users.save: it also evicts/);
});

test("an eviction that is on the bus and the object leaves the cache working", () => {
  let runs = 0;
  const [bus, cache] = [createBus(), cached({ pointcut: "find" })];
  const evict = cache.evict({ pointcut: "save" });
  const users = aspect({ find: () => ++runs, save() {} }, { bus, use: [cache, evict] });
  advise(bus, evict);
  users.save();
  assert.deepEqual([users.find(), users.find()], [1, 1]);
});

testOnEach(
  "evicting an id drops every result that is not known to be another's",
  async (options) => {
    for (const byId of [undefined, "find"]) {
      const table = new Map([7, 8].map((id) => [id, { id, email: `${id}@example.com` }]));
      let finds = 0;
      const cache = cached({ ...options, pointcut: ["find*", "list"], byId });
      const users = aspect({
        find: async (id) => (finds++, table.get(id)),
        findByEmail: async (email) => [...table.values()].find((user) => user.email === email),
        list: async (_page) => [...table.keys()],
        remove: async (id) => table.delete(id),
      }, { use: [cache, cache.evict({ pointcut: "remove", key: ({ args }) => args[0] })] });
      const readAll = () =>
        Promise.all([
          users.find(7),
          users.findByEmail("7@example.com"),
          users.list(1),
          users.find(8),
        ]);
      await readAll();
      await users.remove(7);
      assert.deepEqual(await readAll(), [undefined, undefined, [8], table.get(8)]);
      assert.equal(finds, byId ? 3 : 4);
    }
  },
);

testOnEach("an id is evicted in any spelling that a database takes for it", async (options) => {
  for (const [read, written] of [["007", 7], [7n, "7.0"], ["AB-C ", "ab-c"]]) {
    const { service, runs } = serviceOn(options, () => runs.length);
    await service.find(read);
    await service.save(written);
    assert.equal(await service.find(read), 2);
  }
});
