import assert from "node:assert/strict";
import * as childProcess from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import express from "express";
import knex from "knex";
import {
  after,
  around,
  aspect,
  before,
  createBus,
  describeMethods,
  isAdvised,
  onCall,
  unwrap,
} from "callweave";
import { nameParameters, snapshotCall } from "callweave/snapshot";
import { watched } from "../core/watched.ts";
import { assertDenied, assertRefused, deny, denyCall, noting } from "./guard.ts";

test("every kind of function takes advice and listeners, and ends when it really ends", async () => {
  const kinds = {
    sync: [function double(n) {
      return n * 2;
    }, (result) => result],
    arrow: [(n) => n * 2, (result) => result],
    bound: [
      function (n) {
        return n * this;
      }.bind(2),
      (result) => result,
    ],
    async: [async (n) => n * 2, (result) => result],
    generator: [function* (n) {
      yield;
      return n * 2;
    }, (steps) => (steps.next(), steps.next().value)],
    asyncGenerator: [async function* (n) {
      yield;
      return n * 2;
    }, async (steps) => (await steps.next(), (await steps.next()).value)],
  };
  for (const [kind, [fn, finish]] of Object.entries(kinds)) {
    const { proxy, calls, ends } = watched(fn);
    assert.equal(await finish(proxy(4)), 8, kind);
    assert.deepEqual([calls.length, ends.map(({ result }) => result)], [1, [8]], kind);
    assert.deepEqual([proxy.name, proxy.length, `${proxy}`], [fn.name, fn.length, `${fn}`], kind);
    assert.equal(proxy.constructor, fn.constructor, kind);
    assert.ok(isAdvised(proxy) && unwrap(proxy) === fn && ends[0].fn === fn, kind);
  }
});

test("a function is named after itself, or after the option", () => {
  function sendMail() {}
  const namesOf = (fn, options) => {
    const { calls, note } = noting();
    aspect(fn, { ...options, use: [note] })();
    return calls.join();
  };
  assert.equal(namesOf(sendMail), "sendMail.sendMail");
  assert.equal(namesOf(() => {}, { name: "notify" }), "notify.notify");
  assert.equal(namesOf(() => {}, { name: "mail.notify" }), "mail.notify.notify");
  assert.equal(namesOf(sendMail, { name: "Mail" }), "Mail.sendMail");
  assert.equal(namesOf(() => {}), "anonymous.anonymous");
});

test("a function that a minifier renamed is selected by the name that it is given", () => {
  function a() {}
  assertDenied(aspect(a, { name: "purge", use: [{ ...deny, pointcut: "purge" }] }));
});

test("a function gets the this that it is called with, even through around", () => {
  const { proxy } = watched(function () {
    return { self: this };
  });
  for (const self of [undefined, null, 0, "text", {}, unwrap(proxy)]) {
    assert.equal(proxy.call(self).self, self);
  }
  const owner = { method: proxy };
  let target;
  before(proxy, "*", (call) => void (target = call.target));
  assert.ok(owner.method().self === owner && target === owner);
});

test("a function declared async rejects at a veto, and around can change its arguments", async () => {
  const load = aspect(async (id) => id);
  const undo = before(load, "*", denyCall);
  await assert.rejects(load(1), /denied/);
  undo();
  around(load, "*", ({ args: [id] }, proceed) => proceed([id + 1]));
  assert.equal(await load(1), 2);
});

test("a misspelled function is refused with its name, and so is inPlace", () => {
  function sendMail() {}
  assertRefused(() => before(aspect(sendMail), "sendMial", denyCall), /Did you mean "sendMail"\?/);
  assertRefused(() => aspect(sendMail, { inPlace: true, use: [deny] }), /Leave out inPlace/);
  assert.equal(isAdvised(sendMail), false);
});

test("wildcards skip the own call of an Express app or a knex instance, and its name selects it", () => {
  const db = aspect(knex({ client: "pg" }), { name: "db", use: [deny] });
  assert.equal(db("users").toString(), 'select * from "users"');
  assertDenied(() => db.select());
  const app = aspect(express(), { name: "app" });
  const heard = [];
  onCall(app, "*", { start: ({ method }) => heard.push(method) });
  before(app, "app", denyCall);
  for (const call of [() => app(), () => app.call(null), () => app.apply(null, [])]) {
    assertDenied(call);
  }
  assert.deepEqual(heard, []);
});

test("promisify goes through the advice, and keeps what the custom form adds", async () => {
  const module = aspect(childProcess);
  const seen = [];
  after(module, "execFile", (_, { value }) => seen.push(value?.stdout));
  const running = promisify(module.execFile)("echo", ["hello"]);
  assert.equal(typeof running.child.pid, "number");
  assert.deepEqual([(await running).stdout, seen], ["hello\n", ["hello\n"]]);
  assert.equal(promisify(module.execFile), promisify(module.execFile));
  before(module, "execFile", denyCall);
  await assert.rejects(promisify(module.execFile)("echo"), /denied/);
  const alone = aspect(childProcess.execFile, { use: [deny] });
  await assert.rejects(promisify(alone)("echo"), /denied/);
});

class Cart {
  static #made = 0;
  #items;
  constructor(...items) {
    this.#items = items;
    this.kind = new.target;
    Cart.#made++;
  }
  static made() {
    return this.#made;
  }
  get size() {
    return this.#items.length;
  }
}

test("naming constructor advises new, with subclasses and private fields intact", () => {
  const bus = createBus();
  const Advised = aspect(Cart, { bus });
  const events = [];
  before(Advised, "constructor", ({ args }) => void args.push("gift"));
  onCall(bus, "Cart.constructor", { return: (event) => events.push(event) });
  class Basket extends Advised {
    #label = "basket";
    get label() {
      return this.#label;
    }
  }
  const [cart, basket] = [new Advised("tea"), new Basket()];
  assert.deepEqual([cart.size, cart.kind, cart instanceof Advised], [2, Cart, true]);
  assert.deepEqual([basket.size, basket.kind, basket.label], [1, Basket, "basket"]);
  assert.deepEqual(events.map(({ method, result }) => [method, result]), [
    ["constructor", cart],
    ["constructor", basket],
  ]);
  assert.ok(Advised.made() >= 2);
  assert.throws(() => Advised(), TypeError);
});

test("wildcards do not select the constructor of a class, and it is listed only where named", () => {
  const Advised = aspect(Cart, { use: [deny] });
  assert.equal(new Advised("tea").size, 1);
  const listed = () => describeMethods(Advised).map(({ method }) => method);
  assert.deepEqual(listed(), ["made"]);
  before(Advised, "constructor", denyCall);
  assertDenied(() => new Advised());
  assert.deepEqual(listed(), ["constructor", "made"]);
});

test("new on a function runs the advice on its call and on its constructor, each once", () => {
  function Point(x) {
    this.x = x;
  }
  const { calls, note } = noting({ pointcut: ["*", "constructor"] });
  const Advised = aspect(Point, { use: [note] });
  const point = new Advised(1);
  assert.ok(point.x === 1 && point instanceof Point && point instanceof Advised);
  assert.equal(new (class extends Advised {})(2).x, 2);
  assert.deepEqual(calls, ["Point.constructor", "Point.constructor"]);
  assertDenied(() => new (aspect(Point, { use: [deny] }))());
  assertDenied(() => new (aspect({ Point }, { use: [deny] }).Point)());
});

test("around may hand out another instance, but only an object", () => {
  for (const kind of [Cart, function Legacy() {}]) {
    const Advised = aspect(kind);
    let shared;
    const undo = around(Advised, "constructor", (_, proceed) => shared ??= proceed());
    assert.equal(new Advised(), new Advised());
    undo();
    around(Advised, "constructor", () => {});
    assertRefused(() => new Advised(), /an object from the advice/);
  }
});

test("an instance that is a thenable has been constructed at once, and is itself", () => {
  class Query {
    then() {}
  }
  const Advised = aspect(Query);
  let made;
  after(Advised, "constructor", (_, { value }) => made = value);
  assert.equal(new Advised(), made);
});

test("a constructor that cannot be advised is refused with the remedy", () => {
  assertRefused(() => before(aspect(new Cart()), "constructor", denyCall), /give the class/);
  assertRefused(() => before(aspect(() => {}), "constructor", denyCall), /no method matches/);
  const Patched = aspect(class {}, { inPlace: true });
  assertRefused(() => before(Patched, "constructor", denyCall), /Leave out inPlace/);
});

test("a bound function is selected by the name of the function that was bound", () => {
  const bound = function deleteUser() {}.bind(null);
  assertDenied(aspect(bound, { use: [{ ...deny, pointcut: "delete*" }] }));
});

test("what is written to an advised function reaches the function, and is advised", () => {
  function Task() {
    this.limit = Task.limit;
  }
  const { calls, note } = noting({ pointcut: "create" });
  const Advised = aspect(Task, { use: [note] });
  Advised.limit = 3;
  Advised.prototype = { run: () => "ran" };
  Advised.create = () => new Advised();
  const task = Advised.create();
  assert.deepEqual([task.limit, task.run(), calls], [3, "ran", ["Task.create"]]);
  assert.ok(task instanceof Advised && task instanceof Task);
  Task.prototype = { run: () => "again" };
  assert.equal(new Advised().run(), "again");
});

test("parameter names can be stated for an advised function", () => {
  const logIn = aspect((a, b) => a && b, { name: "logIn" });
  nameParameters(logIn, ["user", "password"]);
  let shown;
  onCall(logIn, "*", { start: (event) => shown = snapshotCall(event).args });
  logIn("ada", "hunter2");
  assert.deepEqual(shown, { user: "ada", password: "***" });
});

test("new is refused where its advice is async, but a constructor may return a promise", () => {
  const module = aspect({ Point: function () {} }, { use: [{ before: async () => denyCall() }] });
  assertRefused(() => new module.Point(), /new cannot wait for async advice/);
  const ready = Promise.resolve();
  assert.equal(
    new (watched(function () {
      return ready;
    }).proxy)(),
    ready,
  );
});
