import assert from "node:assert/strict";
import { test } from "node:test";
import * as v from "valibot";
import { advise, after, aspect, before, createBus, onCall } from "callweave";
import { interceptor, transactional, validate } from "callweave/aspects";
import { assertDenied, assertRefused, deny, denyCall } from "../reach/guard.ts";
import { isCollected } from "../support/runtime.ts";

class Orders {
  place() {}
  remove() {}
}
class Users {
  register() {}
}
const on = (pointcut, fields = {}) => ({ pointcut, before() {}, ...fields });

test("a guard in use that selects nothing fails every call, and says what was meant", async () => {
  for (const inPlace of [false, true]) {
    for (const pointcut of ["remvoe*", "remvoe", ["place", "remvoe"], "*Service.remove", /^x/]) {
      const orders = aspect(new Orders(), { use: [on(pointcut)], inPlace });
      for (const call of [orders.remove, orders.remove, orders.place]) {
        assertRefused(call, /^Cannot advise Orders: no method matches .*required: false/);
      }
    }
  }
  assertRefused(aspect(new Orders(), { use: [on("remvoe*")] }).place, /Did you mean "remove"\?$/);
  await assert.rejects(aspect({ async save() {} }, { use: [on("svae")] }).save(), /"svae"/);
});

test("on a bus it fails calls until an object joins that has the method, and listeners hear that", () => {
  const bus = createBus();
  const heard = [];
  onCall(bus, "*", { throw: ({ error }) => heard.push(error.name) });
  before(bus, "*.remove*", denyCall);
  const users = aspect(new Users(), { bus });
  assertRefused(users.register, /no method matches "\*\.remove\*"/);
  const orders = aspect(new Orders(), { bus });
  users.register();
  assertDenied(orders.remove);
  assert.deepEqual(heard, ["TypeError", "Error"]);
});

test("undoing such a guard lets calls run again", () => {
  const bus = createBus();
  const users = aspect(new Users(), { bus });
  const undo = before(bus, "remove", denyCall);
  assertRefused(users.register, /no method matches/);
  undo();
  users.register();
});

test("an object that has come and gone still counts", async () => {
  const bus = createBus();
  before(bus, "remove", denyCall);
  const join = () => new WeakRef(aspect(new Orders(), { bus }));
  const reference = join();
  join();
  assert.ok(await isCollected(reference));
  aspect(new Users(), { bus }).register();
});

test("a list that several objects share needs each method on one of them, in any order", () => {
  const use = [on("place"), on(["register", "place"]), on("rem*")];
  const [users, orders] = [new Users(), new Orders()].map((each) => aspect(each, { use }));
  users.register();
  orders.place();
  aspect(new Users(), { use }).register();
});

test("a name may be optional, made up, nested, added before the call or a function's", () => {
  aspect(new Orders(), { use: [on("purge", { required: false })] }).place();
  const madeUp = new Proxy({}, { get: (_, key) => key === "find" ? () => {} : undefined });
  assertDenied(aspect(madeUp, { use: [on("find", deny)] }).find);
  assertDenied(
    aspect({ orders: new Orders() }, { deep: true, use: [on("place", deny)] }).orders.place,
  );
  const late = aspect({}, { use: [on("later", deny)] });
  late.later = () => {};
  assertDenied(late.later);
  assertDenied(aspect(function send() {}, { use: [on("send", deny)] }));
  assertDenied(aspect(function a() {}, { name: "notify", use: [on("notify", deny)] }));
});

test("advice that cannot stop a call may select nothing, but in use no name may be misspelled", () => {
  const bus = createBus();
  after(bus, "later", () => {});
  aspect(new Orders(), { bus, use: [{ pointcut: "delete*", after() {} }] }).place();
  assertRefused(aspect(new Orders(), { use: [{ pointcut: "plce", after() {} }] }).place, /"plce"/);
});

test("a class's name selects instances of its subclasses, whatever they are named", () => {
  class AdminService {
    purge() {}
    static reset() {}
  }
  class Root extends AdminService {}
  for (const pointcut of ["AdminService.purge", "*Service.*", "Admin*.pur*"]) {
    for (const options of [{}, { inPlace: true }, { name: "root" }]) {
      assertDenied(aspect(new Root(), { ...options, use: [on(pointcut, deny)] }).purge);
    }
  }
  assertDenied(aspect(Root, { use: [on("AdminService.reset", deny)] }).reset);
  aspect(new AdminService(), { use: [on("Root.purge", { ...deny, required: false })] }).purge();
  assertRefused(() => before(aspect(new Root()), "Object.purge", denyCall), /no method matches/);
});

test("leaving a class out does not leave out its subclasses", () => {
  class Public {
    read() {}
  }
  class Secret extends Public {}
  const use = [on({ not: "Public.*" }, deny)];
  const [open, secret] = [new Public(), new Secret()].map((each) => aspect(each, { use }));
  open.read();
  assertDenied(secret.read);
});

test("on a prototype, a subclass's name selects the calls on its instances alone", () => {
  class Base {
    purge() {}
  }
  class Admin extends Base {}
  aspect(Base.prototype, { inPlace: true, use: [on("Admin.purge", { ...deny, required: false })] });
  new Base().purge();
  assertDenied(() => new Admin().purge());
  assertRefused(() => before(Base.prototype, "Amdin.purge", denyCall), /no method matches/);
});

class Cart {
  items = [];
  async add(item) {
    this.items.push(item);
  }
  async addAll(items) {
    for (const item of items) await this.add(item);
  }
}

const guards = {
  validate: (pointcut) => validate({ pointcut, args: [v.string()] }),
  interceptor: (pointcut) => interceptor({ preHandle: () => false }, { pointcut }),
  transactional: (pointcut) => transactional(() => denyCall(), { pointcut }),
  required: (pointcut) => on(pointcut, { ...deny, required: true }),
};

for (const [name, guardOn] of Object.entries(guards)) {
  test(`${name}: a self-call is guarded in place, refused on a proxy, or allowed outright`, async () => {
    const message = "Cannot advise Cart: addAll calls this.add, which would go round its guard. " +
      "Say inPlace: true to guard self-calls (not with deep), or inPlace: false to allow them";
    assertRefused(() => aspect(new Cart(), { use: [guardOn("add")] }), message);
    assertRefused(() => advise(aspect(new Cart()), guardOn("add")), message);
    const bus = createBus();
    const joined = aspect(new Cart(), { bus });
    assertRefused(() => advise(bus, guardOn("add")), message);
    await joined.add(1);

    const guarded = createBus();
    const patched = aspect(new Cart(), { bus: guarded, inPlace: true });
    advise(guarded, guardOn("add"));
    assertRefused(() => aspect(new Cart(), { bus: guarded }), message);
    await assert.rejects(patched.addAll([1]));
    assert.deepEqual(patched.items, []);

    const allowed = aspect(new Cart(), { use: [guardOn("add")], inPlace: false });
    await allowed.addAll([1]);
    assert.deepEqual(allowed.items, [1]);
    // A caller that the guard selects is inside it already.
    await assert.rejects(aspect(new Cart(), { use: [guardOn("add*")] }).addAll([1]));
  });
}

test("other advice keeps the proxy's meaning", async () => {
  const cart = aspect(new Cart(), { use: [on("add", deny)] });
  await cart.addAll([1]);
  assert.deepEqual(cart.items, [1]);
});

test("a namesake on another object, or in a comment, is no self-call", () => {
  const Service = new Function(`return class Service {
    #count = 0;
    constructor() { this.remove = this.remove.bind(this); this.remove() }
    remove() {}
    tidy() {
      // Not this.remove(), which needs an admin.
      this.repository.remove(); // unlike this.remove()
      this.#count++; /* this.remove() */
      this.removeDrafts();
    }
  }`)();
  assertDenied(aspect(new Service(), { use: [guards.required("remove")] }).remove);
});

test("a static method, super and a bound field are self-calls too", () => {
  const targets = new Function(`class Base { remove() {} }
    return [
      class Model { static remove() {} static tidy() { Model.remove() } },
      new class extends Base { tidy() { super.remove() } }(),
      new class extends Base { tidy = this.remove.bind(this) }(),
    ]`)();
  for (const target of targets) {
    assertRefused(
      () => aspect(target, { use: [guards.required("remove")] }),
      /tidy calls this.remove/,
    );
  }
});

test("so is a callback in the constructor, whatever the name is or the line starts with", () => {
  const bodies = [
    "constructor() { setUp(() => this.löschen()) }",
    "tidy = setUp(() => { this.löschen(); })",
    "tidy() {\n/* c8 ignore next */ this.löschen() }",
    "tidy() { return this.#all() }\n* #all() { this.löschen() }",
    'tidy() { fetch("https://app.test"); /^\\//.test(""); this.löschen() }',
  ];
  for (const body of bodies) {
    const target = new Function("setUp", `return new class { löschen() {}\n${body} }`)(
      () => () => {},
    );
    assertRefused(
      () => aspect(target, { use: [guards.required("löschen")] }),
      /calls this.löschen/,
    );
  }
});

test("a guard on every method is not refused for a getter or toJSON that calls one", () => {
  const cart = {
    total: () => 0,
    get isEmpty() {
      return !this.total();
    },
    toJSON() {
      return this.total();
    },
  };
  assert.ok(aspect(cart, { use: [interceptor({ preHandle: () => true })] }).isEmpty);
});

test("with deep, a helper that reaches a guarded method by its path is refused at the set-up", () => {
  const client = {
    files: {
      delete() {},
      purge() {
        this.client.files.delete();
      },
    },
  };
  const use = [guards.required("files.delete")];
  assertRefused(() => aspect(client, { deep: true, use }), /Object.files: purge calls this.delete/);
  assertDenied(aspect(client, { deep: true, use, inPlace: false }).files.delete);
});

test("a guard finds its method among more object literals than are sampled of one class", () => {
  const bus = createBus();
  const others = Array.from({ length: 1001 }, () => aspect({ run() {} }, { bus }));
  const last = aspect({ remove() {} }, { bus });
  before(bus, "remove", denyCall);
  others[0].run();
  assertDenied(last.remove);
});

test("a misspelled option is refused", () => {
  const orders = aspect(new Orders());
  assertRefused(
    () => aspect(new Orders(), { inplace: true }),
    /option "inplace": expected .*inPlace/,
  );
  assertRefused(() => before(orders, "place", denyCall, { requird: true }), /option "requird"/);
  assertRefused(() => onCall(orders, "place", { start() {} }, { fliter() {} }), /option "fliter"/);
  assertRefused(() => createBus({ schema: {} }), /option "schema"/);
  assertRefused(() => createBus().on("a", () => {}, { onse: true }), /option "onse"/);
});

test("in place, a proxy that makes up only the methods that it knows is refused", () => {
  const known = { remove() {} };
  const clients = [
    () => new Proxy({}, { get: (_, key) => known[key] }),
    () => new Proxy({}, { get: (target, key) => key in target ? target[key] : known[key] }),
  ];
  for (const client of clients) {
    for (const guard of [deny, on("remove", deny)]) {
      assertRefused(
        () => aspect(client(), { inPlace: true, use: [guard] }),
        /makes up its methods/,
      );
    }
  }
  const bus = createBus();
  advise(bus, deny);
  assertRefused(() => aspect(clients[0](), { inPlace: true, bus }), /makes up its methods/);
});
