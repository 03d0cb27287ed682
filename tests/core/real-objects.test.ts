import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import * as pathModule from "node:path";
import { test } from "node:test";
import Bluebird from "bluebird";
import knex from "knex";
import sinon from "sinon";
import { aspect, before } from "callweave";
import { sleep } from "../support/runtime.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { watched } from "./watched.ts";

test("Map, Set, Date, URL, typed arrays, promises and module namespaces work", async () => {
  const map = watched(new Map()).proxy;
  assert.deepEqual([map.set("a", 1) === map, map.size, [...map]], [true, 1, [["a", 1]]]);
  assert.ok(watched(new Set([1])).proxy.has(1));
  const date = watched(new Date(0)).proxy;
  assert.deepEqual([+date, JSON.stringify(date)], [0, '"1970-01-01T00:00:00.000Z"']);
  const url = watched(new URL("https://example.com/a")).proxy;
  url.pathname = "/b";
  assert.equal(`${url}`, "https://example.com/b");
  assert.deepEqual([...watched(new Uint8Array(2)).proxy.fill(7)], [7, 7]);
  assert.equal(await watched(Promise.resolve(1)).proxy, 1);
  const path = watched(pathModule);
  assert.deepEqual([path.proxy.extname("a.ts"), path.calls], [".ts", ["extname"]]);
  assert.deepEqual(Object.keys(path.proxy), Object.keys(pathModule));
});

test("a Request keeps its headers and body", async () => {
  const init = { method: "POST", body: "[1]", headers: { accept: "text/plain" } };
  const { proxy, ends } = watched(new Request("https://example.com/", init));
  assert.equal(proxy.headers.get("accept"), "text/plain");
  assert.deepEqual([await proxy.json(), proxy.bodyUsed, ends[0].result], [[1], true, [1]]);
});

test("an EventEmitter chains, emits and removes listeners", async () => {
  const { proxy } = watched(new EventEmitter());
  const listener = () => {};
  assert.equal(proxy.on("a", listener).off("a", listener).listenerCount("a"), 0);
  const heard = once(proxy, "b");
  proxy.emit("b", 1);
  assert.deepEqual(await heard, [1]);
});

test("an array stays one, and functions in it are data", () => {
  const item = () => {};
  const { proxy, calls } = watched([item]);
  proxy.push(2);
  assert.ok(Array.isArray(proxy) && proxy[0] === item);
  assert.deepEqual([[].concat(proxy), JSON.stringify(proxy)], [[item, 2], "[null,2]"]);
  proxy.length = 0;
  assert.deepEqual([proxy.length, calls], [0, ["push"]]);
});

test("a callable object can be called, and a class constructed, with their methods advised", () => {
  const client = watched(Object.assign((path) => `GET ${path}`, { post: () => "POST" }));
  assert.deepEqual([client.proxy("/"), client.proxy.call(null, "/a"), client.proxy.post()], [
    "GET /",
    "GET /a",
    "POST",
  ]);
  assert.deepEqual(client.calls, ["post"]);
  class Model {
    static #count = 0;
    static create() {
      return ++this.#count;
    }
  }
  const { proxy, calls } = watched(Model);
  class Child extends proxy {}
  assert.ok(
    new proxy() instanceof Model && new Model() instanceof proxy && new Child() instanceof Child,
  );
  assert.deepEqual([proxy.create(), proxy.name, calls], [1, "Model", ["create"]]);
});

test("classes held in fields stay themselves, and old-style constructors can be constructed", () => {
  class Row {}
  function Legacy() {}
  Legacy.prototype.method = () => {};
  function Point(x) {
    this.x = x;
  }
  for (const inPlace of [false, true]) {
    const { proxy } = watched({ Row, Legacy, Point, Map }, { inPlace });
    assert.ok(proxy.Row === Row && new Legacy() instanceof proxy.Legacy && proxy.Map === Map);
    const point = new proxy.Point(1);
    assert.ok(point.x === 1 && point instanceof Point && point instanceof proxy.Point);
  }
});

test("a getter runs only when read, and a function that it returns is advised", () => {
  let reads = 0;
  const { proxy, calls } = watched({
    get next() {
      const value = ++reads;
      return () => value;
    },
    run() {},
  });
  before(proxy, "*", () => {});
  assert.deepEqual([reads, proxy.next(), proxy.next(), calls], [0, 1, 2, ["next", "next"]]);
  before(proxy, "next", () => assert.fail("named"));
  assert.throws(() => proxy.next(), /named/);
});

test("a target that makes up its methods, as an RPC client does, can be advised by name", () => {
  const client = aspect(new Proxy({}, { get: (_, key) => () => key }));
  before(client, "remote", () => assert.fail("named"));
  assert.equal(client.other(), "other");
  assert.throws(() => client.remote(), /named/);
});

test("a spy can replace and restore a method, on the proxy, the target or the prototype", () => {
  class Service {
    run() {
      return "real";
    }
  }
  for (const inPlace of [false, true]) {
    for (const where of ["proxy", "target", "prototype"]) {
      const target = new Service();
      const { proxy, calls } = watched(target, { inPlace });
      const wrapper = proxy.run;
      const spy = sinon.spy({ proxy, target, prototype: Service.prototype }[where], "run");
      assert.deepEqual([proxy.run(), spy.callCount, calls.length], ["real", 1, 1], where);
      spy.restore();
      assert.deepEqual([proxy.run(), spy.callCount, calls.length], ["real", 1, 2], where);
      if (!inPlace) assert.equal(target.run, Service.prototype.run);
      if (inPlace) assert.equal(proxy.run, wrapper);
    }
  }
});

test("a hand-made spy that calls through is advised once, and leaves no wrapper behind", () => {
  const run = () => "real";
  const target = { run };
  const { proxy, calls } = watched(target);
  const saved = proxy.run;
  proxy.run = function () {
    return saved.call(this) + " spied";
  };
  assert.deepEqual([proxy.run(), calls], ["real spied", ["run"]]);
  proxy.run = saved;
  assert.ok(target.run === run && proxy.run === saved);
});

test("a knex query runs once, when the caller awaits it", needsPostgres, async () => {
  const server = await startPostgres();
  const db = knex({ client: "pg", connection: server.url });
  try {
    const queries = [];
    db.on("query", ({ sql }) => queries.push(sql));
    const numbers = () => db.select("n").fromRaw("generate_series(1, 3) n");
    const { proxy, ends } = watched({ numbers });
    const query = proxy.numbers().where("n", ">", 2);
    await sleep(20);
    assert.deepEqual([queries, ends, query.toString().includes("where")], [[], [], true]);
    assert.deepEqual(await query, [{ n: 3 }]);
    assert.deepEqual([queries.length, ends.map(({ result }) => result)], [1, [[{ n: 3 }]]]);
    assert.deepEqual(await db.count().from(proxy.numbers().as("inner")), [{ count: "3" }]);
    await assert.rejects(async () => await proxy.numbers().where("missing", 1), /missing/);
    assert.match(ends.at(-1).error.message, /missing/);

    const builder = watched(numbers());
    assert.deepEqual(await builder.proxy.where("n", 1).limit(1), [{ n: 1 }]);
    assert.deepEqual(builder.ends.map(({ method }) => method), ["where", "limit"]);
    assert.deepEqual(await watched(db).proxy("pg_am").first("amname").where("amname", "btree"), {
      amname: "btree",
    });
  } finally {
    await db.destroy();
    await server.stop();
  }
});

test("frozen functions are methods, and frozen classes are not", () => {
  const members = { run: function () {}, *items() {}, Row: class {} };
  Object.values(members).forEach(Object.freeze);
  const { proxy, calls } = watched(members);
  proxy.run();
  proxy.items();
  assert.deepEqual([calls, proxy.Row], [["run", "items"], members.Row]);
});

test("a sync stub can stand in for an async method", async () => {
  class Service {
    async load() {}
  }
  const patched = watched(new Service(), { inPlace: true }).proxy;
  Service.prototype.load = new Proxy(Service.prototype.load, { apply: () => 42 });
  assert.deepEqual([await patched.load(), await aspect(new Service()).load()], [42, 42]);
});

test("a promise library whose prototype is advised in place gives the plain result", async () => {
  const Library = Bluebird.getNewLibraryCopy();
  const { calls } = watched(Library.prototype, { inPlace: true });
  const sum = Library.resolve([1, 2, 3]).map((n) => n * 2).reduce((total, n) => total + n, 0);
  assert.ok(sum instanceof Library && calls.includes("map") && calls.includes("reduce"));
  assert.equal(await sum, 12);
});

test("a promise of another library stays of its kind when it is followed", async () => {
  const { proxy, ends } = watched({ load: () => Bluebird.resolve([1, 2]) });
  assert.deepEqual(await proxy.load().then((list) => list).map((n) => n * 2), [2, 4]);
  assert.deepEqual(ends.map(({ result }) => result), [[1, 2]]);
});

test("a call on a thenable that returns another one ends with that one", async () => {
  const { proxy, ends } = watched(Bluebird.resolve([1]));
  await assert.rejects(async () => await proxy.map(() => assert.fail("mapping")), /mapping/);
  assert.match(ends[0].error.message, /mapping/);
});
