import assert from "node:assert/strict";
import { test } from "node:test";
import * as v from "valibot";
import { advise, aspect, before, createBus, onCall } from "callweave";
import { cached, interceptor, validate } from "callweave/aspects";
import { use } from "callweave/decorators";
import Keyv from "keyv";
import { load, onWovenBus } from "../weave/support.ts";

test("a hit skips no guard, validation or listener, whatever the order in use", () => {
  for (const arrange of [(list) => list, (list) => list.toReversed()]) {
    let [isOpen, runs, heard] = [true, 0, 0];
    const cache = cached({ pointcut: "find", key: ({ args }) => String(args[0]) });
    const aspects = [
      cache,
      cache.evict({ pointcut: "save" }),
      interceptor({ preHandle: () => isOpen }),
      validate({ pointcut: "find", args: [v.pipe(v.string(), v.trim())] }),
    ];
    const users = aspect({ find: () => ++runs, save() {} }, { use: arrange(aspects) });
    onCall(users, "find", { return: () => heard++ });
    assert.deepEqual([users.find("1"), users.find(" 1 "), heard], [1, 1, 2]);
    assert.throws(() => users.find(1), { name: "ValidationError" });
    isOpen = false;
    assert.throws(() => users.find("1"), { name: "VetoError" });
    assert.throws(() => users.save(), { name: "VetoError" });
    isOpen = true;
    assert.equal(users.find("1"), 1);
  }
});

test("on a bus it is inside an object's own guard, and can be undone", () => {
  let runs = 0;
  const bus = createBus();
  const undo = advise(bus, cached({ pointcut: "*.find" }));
  const users = aspect({ find: () => ++runs }, { bus });
  assert.deepEqual([users.find(), users.find()], [1, 1]);
  const unguard = before(users, "find", () => assert.fail("No"));
  assert.throws(() => users.find(), /No/);
  unguard();
  undo();
  assert.equal(users.find(), 2);
});

test("with @use, instances stay apart, and a guard below the cache still runs", () => {
  const cache = cached();
  let [isOpen, runs] = [true, 0];
  class Shop {
    constructor(name) {
      this.name = name;
    }
    @use(cache)
    @use(interceptor({ preHandle: () => isOpen }))
    find() {
      return `${this.name} ${++runs}`;
    }
    @use(cache.evict())
    save() {}
  }
  const [north, south] = [new Shop("north"), aspect(new Shop("south"))];
  const both = () => [north.find(), south.find()].join();
  assert.deepEqual([both(), both()], ["north 1,south 2", "north 1,south 2"]);
  north.save();
  assert.equal(both(), "north 3,south 4");
  isOpen = false;
  for (const shop of [north, south]) assert.throws(() => shop.find(), { name: "VetoError" });
});

test("woven functions are cached, and closures of one function stay apart", () =>
  onWovenBus(async (bus) => {
    const app = load(`
      let runs = 0;
      function shopOf(tenant) {
        const find = async (id) => tenant + ++runs;
        return find;
      }
      function save() {}
      return { shopOf, save };
    `);
    const cache = cached({ pointcut: "find", store: new Keyv(), timeoutMs: 60_000 });
    advise(bus, cache);
    advise(bus, cache.evict({ pointcut: "app.save" }));
    const [north, south] = [app.shopOf("north"), app.shopOf("south")];
    assert.deepEqual([await north(1), await south(1), await north(1)], [
      "north1",
      "south2",
      "north1",
    ]);
    app.save();
    assert.equal(await north(1), "north3");
  }));

test("a woven method with no way to itself gets hits, and such a function asks for a scope", () =>
  onWovenBus((bus) => {
    // `eval` takes away that way, as a decorator does.
    const app = load(`
      let runs = 0;
      class Shop {
        find() { return eval("++runs"); }
      }
      function totalOf(tenant) {
        return { total: function total() { return eval("tenant + ++runs"); } };
      }
      return { Shop, totalOf };
    `);
    const undo = advise(bus, cached({ pointcut: ["find", "total"] }));
    const [north, south] = [new app.Shop(), new app.Shop()];
    assert.deepEqual([north.find(), south.find(), north.find()], [1, 2, 1]);
    const refusal =
      /Cannot cache .*: its woven closures cannot be told apart. Give the cache a scope/;
    assert.throws(() => north.find.call(undefined), refusal);
    const { total } = app.totalOf("north");
    assert.throws(() => total(), refusal);
    undo();
    advise(bus, cached({ pointcut: "total", scope: () => "all" }));
    assert.deepEqual([total(), total()], ["north3", "north3"]);
  }));

test("in a scope, woven functions of one name are known by their source", () =>
  onWovenBus((bus) => {
    advise(bus, cached({ pointcut: "find", scope: () => "all" }));
    const finds = ["user", "order", "user"].map((answer, index) =>
      load(`function find() { return "${answer}" + index; } return find;`, {}, { index })
    );
    assert.deepEqual(finds.map((find) => find()), ["user0", "order1", "user0"]);
  }));

test("it works where a user has wrapped its advice", () => {
  let runs = 0;
  const cache = cached();
  const around = (call, proceed) => cache.around(call, proceed);
  const count = aspect(() => ++runs, { use: [{ ...cache, around }] });
  assert.deepEqual([count(1), count(1), count(2)], [1, 1, 2]);
});

test("with no pointcut it is refused, except on one function or method", () => {
  class Account {
    balance = 0;
    deposit(amount) {
      return this.balance += amount;
    }
  }
  @use(cached())
  class Decorated extends Account {}
  const bus = createBus();
  advise(bus, cached());
  const later = aspect(new Account());
  advise(later, cached());
  const accounts = [
    aspect(new Account(), { use: [cached()] }),
    aspect(new Account(), { use: [cached()], inPlace: true }),
    aspect({ account: new Account() }, { use: [cached()], deep: true }).account,
    aspect(new Account(), { bus }),
    new Decorated(),
    later,
  ];
  for (const account of accounts) {
    assert.throws(() => account.deposit(10), /deposit: the cache has no pointcut.* only reads/);
    assert.equal(account.balance, 0);
  }
  assert.throws(aspect(() => 1, { bus }), /the cache has no pointcut/);
  const unique = aspect(() => Symbol(), { use: [cached()] });
  assert.equal(unique(), unique());
});

test("wrong options are refused at once", () => {
  const cases = [
    [{ ttl: 5 }, /got "ttl". The time to live is ttlMs/],
    [{ ttlMs: 0 }, /ttlMs must be a whole number above 0/],
    [{ key: "id" }, /key must be a function/],
    [{ store: "redis://:hunter2@cache" }, /as Keyv does, got a string$/],
    [{ store: { get() {}, set() {} }, maxEntries: 5 }, /maxEntries bounds only a Map/],
    [{ store: new Keyv(), clone() {} }, /clone works only with a Map/],
    [{ byId: "find*" }, /byId must be a method's name/],
    [{ context: "tenant" }, /context must be an array/],
    [{ timeoutMs: 2 ** 31 }, /timeoutMs must be a whole number from 1/],
  ];
  for (const [options, message] of cases) {
    assert.throws(() => cached(options), { name: "TypeError", message });
  }
  assert.throws(
    () => cached().evict("save"),
    /Cannot evict from a cache: options must be an object/,
  );
});

test("a cache around an object with advice of its own is refused, since a hit would skip that", () => {
  const wrappings = [
    (users) => aspect(users, { use: [cached({ pointcut: "*" })] }),
    (users) => aspect(aspect(users), { use: [cached({ pointcut: "*" })] }),
    (users) => aspect({ users }, { deep: true, use: [cached({ pointcut: "*" })] }).users,
  ];
  for (const inPlace of [false, true]) {
    for (const wrap of wrappings) {
      let runs = 0;
      const users = aspect({ find: () => ++runs, save() {} }, { inPlace });
      before(users, "save", () => {});
      const unwatch = onCall(users, "find", { start() {} });
      const outer = wrap(users);
      assert.deepEqual([outer.find(), outer.find()], [1, 1]);

      const unguard = before(users, "find", () => {});
      assert.throws(outer.find, /a hit would skip the advice of an inner aspect\(\)/);
      unguard();
      unwatch();
      assert.equal(outer.find(), 1);
    }
  }
});
