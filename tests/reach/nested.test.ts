import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { aspect, before, createBus, describeMethods, isAdvised, onCall, unwrap } from "callweave";
import { assertDenied, assertRefused, deny, denyCall, noting } from "./guard.ts";

class Users {
  #client;
  constructor(client) {
    this.#client = client;
  }
  get client() {
    return this.#client;
  }
  del() {
    return this.#client ? "deleted" : "orphan";
  }
  chain() {
    return this;
  }
}

function createClient() {
  let lazy;
  const client = {
    opened: 0,
    ping: () => "pong",
    get lazy() {
      return lazy ??= (this.opened++, new Users(client));
    },
  };
  return Object.assign(client, {
    users: new Users(client),
    v1: { admin: { users: new Users(client) } },
  });
}

const deep = (target, options) => aspect(target, { name: "Api", deep: true, ...options });

test("nested objects are advised under dotted names, and only with deep", () => {
  const { calls, note } = noting();
  const api = deep(createClient(), { use: [note] });
  assert.deepEqual([api.ping(), api.users.del(), api.v1.admin.users.del(), api.lazy.del()], [
    "pong",
    "deleted",
    "deleted",
    "deleted",
  ]);
  assert.deepEqual(calls, ["Api.ping", "Api.users.del", "Api.v1.admin.users.del", "Api.lazy.del"]);
  assert.equal(isAdvised(aspect(createClient()).users), false);
});

test("a nested object keeps its identity, through getters, cycles, chains and spread", () => {
  const target = createClient();
  const api = deep(target);
  assert.ok(api.users === api.users && api.lazy === api.lazy && api.users.client === api);
  assert.ok(api.users.chain() === api.users && { ...api }.users === api.users);
  assert.ok(api.users instanceof Users && unwrap(api.users) === target.users);
  assert.equal(Object.getOwnPropertyDescriptor(api, "users").value, api.users);
});

test("nothing is read before it is asked for, or before a pointcut needs it", () => {
  const api = deep(createClient(), { use: [deny] });
  before(api, "*", denyCall);
  before(api, "users.del", denyCall);
  assert.equal(api.opened, 0);
  before(api, "lazy.del", denyCall);
  assert.equal(api.opened, 1);
});

test("a path selects from the object down, and a name or glob at any depth", () => {
  const denied = (pointcut) => {
    const api = deep(createClient());
    before(api, pointcut, denyCall);
    return Object.entries({ users: api.users, admin: api.v1.admin.users, lazy: api.lazy })
      .filter(([, users]) => {
        try {
          users.del();
        } catch {
          return true;
        }
      }).map(([name]) => name).join();
  };
  assert.equal(denied("users.del"), "users");
  assert.equal(denied("Api.users.d*"), "users");
  assert.equal(denied("v1.admin.users.del"), "admin");
  assert.equal(denied("v1.*.del"), "admin");
  assert.equal(denied("*.users.del"), "users,admin");
  assert.equal(denied("del"), "users,admin,lazy");
  assert.equal(denied(/^del/), "users,admin,lazy");
  assert.equal(denied(["del", { not: "users.del" }]), "admin,lazy");
});

test("advice comes and goes for objects that were read before, outermost from the top", () => {
  const bus = createBus();
  const api = deep(createClient(), { bus, tags: ["remote"] });
  const { users } = api;
  const order = [];
  users.del();
  before(users, "del", () => order.push("own"));
  const undo = before(api, ({ tags }) => tags.includes("remote"), () => order.push("api"));
  before(bus, "Api.users.del", () => order.push("bus"));
  onCall(api, "users.del", { start: ({ name }) => order.push(name) });
  users.del();
  assert.deepEqual(describeMethods(users)[0].advice.map(({ from }) => from), [
    "bus",
    "Api",
    undefined,
  ]);
  undo();
  users.del();
  assert.deepEqual(order, ["Api.users", "bus", "api", "own", "Api.users", "bus", "own"]);
});

test("plain data stays itself, whatever it holds and however large it is", () => {
  class Row {
    id = 1;
  }
  const value = fc.anything({
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    withBigInt: true,
  });
  fc.assert(
    fc.property(value, (data) => {
      const api = deep({ data, wrapped: { data } });
      assert.equal(api.data, data);
      assert.equal(api.wrapped, unwrap(api).wrapped);
    }),
    { seed: 11, numRuns: 300 },
  );
  const cyclic = {
    rows: Object.fromEntries(Array.from({ length: 5000 }, (_, id) => [id, new Row()])),
  };
  cyclic.self = cyclic;
  const others = [
    new Error(),
    /a/,
    Promise.resolve(),
    new URL("https://example.com"),
    new Headers(),
  ];
  for (const data of [cyclic, ...others, Map]) assert.equal(deep({ data }).data, data);
  assert.equal(structuredClone(deep({ cyclic }).cyclic).rows[7].id, 1);
});

test("what is assigned later, or gains a method later, is advised", () => {
  const target = { plugins: {} };
  const api = deep(target, { use: [deny] });
  assert.equal(api.plugins, target.plugins);
  api.plugins.audit = { purge() {} };
  assertDenied(() => api.plugins.audit.purge());
  const users = api.users = new Users();
  assertDenied(() => api.users.del());
  const read = api.users;
  api.users = read;
  assert.equal(target.users, users);
});

test("frozen objects, classes and functions with methods are reached too", () => {
  class Model {
    static destroy() {}
  }
  const request = Object.assign(() => "sent", { raw: () => "raw" });
  const target = Object.freeze({ users: Object.freeze({ del() {} }), Model, request });
  const api = deep(target);
  assert.ok(Object.isFrozen(api) && Object.isFrozen(api.users));
  before(api, ["users.del", "Model.destroy", "request.raw"], denyCall);
  for (const call of [api.users.del, api.Model.destroy, api.request.raw]) assertDenied(call);
  assert.ok(api.request() === "sent" && new api.Model() instanceof Model);
  before(api, ["Model.constructor", "request"], denyCall);
  assertDenied(() => new api.Model());
  assertDenied(() => api.request.call(null));
});

test("a client that makes up its paths is reached, as an object or as a function", () => {
  const remote = (path) =>
    new Proxy(() => {}, {
      get: (_, key) =>
        typeof key === "string" && key !== "then" ? remote([...path, key]) : undefined,
      apply: () => path.join("/"),
    });
  for (const target of [remote([]), { posts: remote(["posts"]) }]) {
    const api = deep(target);
    before(api, "posts.remove.mutate", denyCall);
    assert.equal(api.posts.list.query(), "posts/list/query");
    assertDenied(() => api.posts.remove.mutate());
  }
});

test("a path that leads nowhere is refused with the remedy", () => {
  assertRefused(() => before(aspect(createClient()), "users.del", denyCall), /the option deep/);
  assertRefused(() => before(deep(createClient()), "users.dle", denyCall), /Did you mean "del"\?/);
  assertRefused(() => before(deep({ list: [new Users()] }), "list.0.del", denyCall), /no method/);
  assertRefused(() => deep(createClient(), { inPlace: true }), /Leave out inPlace/);
});

test("advice on a nested object stays with its path, whatever that holds next", () => {
  const api = deep({
    get schema() {
      return {
        drop() {},
        get table() {
          return { drop() {} };
        },
      };
    },
  });
  const undos = [
    before(api.schema, "schema.drop", denyCall),
    before(api.schema.table, "drop", denyCall),
  ];
  assertDenied(() => api.schema.drop());
  assertDenied(() => api.schema.table.drop());
  undos.forEach((undo) => undo());
  api.schema.drop();
  api.schema.table.drop();
});

test("deep takes no guard from an object that has a member of its own name", () => {
  for (const users of [[], { purge() {} }]) {
    const use = [{ ...deny, pointcut: "users.purge" }];
    assertDenied(deep({ users, purge() {} }, { name: "users", use }).purge);
  }
});

test("a class that is read from a deep object takes advice on new", () => {
  const api = deep({ models: { Cart: class {} } }, { use: [{ ...deny, pointcut: "constructor" }] });
  assertDenied(() => new api.models.Cart());
});
