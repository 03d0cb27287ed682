import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import {
  around,
  aspect,
  before,
  completeOptions,
  createBus,
  describeMethods,
  isAdvised,
  onCall,
} from "callweave";

const ping = Symbol("ping");
class OrderService {
  find() {}
  findAll() {}
  save() {}
  "a.b"() {}
  then() {}
  toJSON() {}
  toString() {}
  [ping]() {}
}

function selected(pointcut, options = { name: "shop.orders.OrderService" }) {
  const service = aspect(new OrderService(), {
    ...options,
    use: [{ pointcut, required: false, around: () => "hit" }],
  });
  return ["find", "findAll", "save", "a.b", "then", "toJSON", "toString", "valueOf", ping]
    .filter((key) => service[key]() === "hit");
}

test("each kind of pointcut selects its methods", () => {
  const all = ["find", "findAll", "save", "a.b"];
  for (
    const [pointcut, expected] of [
      ["find", ["find"]],
      ["find*", ["find", "findAll"]],
      ["*", all],
      ["a.b", ["a.b"]],
      ["*Service.find*", ["find", "findAll"]],
      ["OrderService.save", ["save"]],
      ["shop.*.save", ["save"]],
      ["Service.save", []],
      ["UserService.*", []],
      ["find.", []],
      [/^find/g, ["find", "findAll"]],
      [/./, all],
      [({ method }) => method.length === 4, ["find", "save"]],
      [["save", [/All$/]], ["findAll", "save"]],
      [[], []],
      [{ not: "find*" }, ["save", "a.b"]],
      [["find*", { not: /All/ }], ["find"]],
      [{ not: { not: "save" } }, ["save"]],
    ]
  ) assert.deepEqual(selected(pointcut), expected, String(pointcut));
});

test("naming a method that wildcards skip selects it", () => {
  for (const key of ["then", "toJSON", "toString", "valueOf", ping]) {
    assert.deepEqual(selected(key), [key]);
  }
  assert.deepEqual(selected("*Service.toJSON"), ["toJSON"]);
  assert.deepEqual(selected("to*"), []);
});

test("constructor is the class itself, and naming it is refused", () => {
  const service = aspect(new OrderService());
  before(service, "*", () => {});
  assert.equal(service.constructor, OrderService);
  assert.throws(() => before(service, "constructor", () => {}), /no method matches/);
});

test("a predicate is told about the method, once", () => {
  const target = { run() {}, other() {} };
  const bus = createBus();
  const service = aspect(target, { bus, name: "jobs", tags: ["a"], methodTags: { run: ["b"] } });
  const asked = [];
  const predicate = (info) => info.method === "run" && asked.push(info) > 0;
  before(service, predicate, () => {});
  onCall(bus, predicate, { start() {} });
  for (let round = 0; round < 3; round++) {
    service.run();
    before(service, "*", () => {});
    bus.on("call:start", () => {});
  }
  const info = {
    target,
    name: "jobs",
    method: "run",
    fn: target.run,
    tags: ["a"],
    methodTags: ["b"],
  };
  assert.deepEqual(asked, [info, info]);
});

test("a predicate can leave the answer to each call, also under not", () => {
  const isLarge = () => (call) => call.args[0] > 100;
  const service = aspect({ pay: () => "paid" });
  around(service, isLarge, () => "large");
  around(service, ["pay", { not: isLarge }], () => "small");
  assert.deepEqual([service.pay(500), service.pay(5)], ["large", "small"]);
});

test("a glob means what the same RegExp means", () => {
  const text = (units) =>
    fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 7 });
  fc.assert(
    fc.property(text("ab*$"), text("ab$"), (glob, name) => {
      const service = aspect({ [name]: () => false }, {
        use: [{ pointcut: glob, required: false, around: () => true }],
      });
      const expression = new RegExp(`^${glob.replaceAll("$", "\\$").replaceAll("*", ".*")}$`);
      assert.equal(service[name](), expression.test(name));
    }),
    { seed: 2, numRuns: 2000 },
  );
});

test("the default name is the class name", () => {
  const nameOf = (target) => describeMethods(aspect(target))[0].name;
  class Registry {
    static get() {}
  }
  assert.deepEqual(
    [new OrderService(), OrderService.prototype, Registry, { __proto__: null, run() {} }].map(
      nameOf,
    ),
    ["OrderService", "OrderService", "Registry", "Object"],
  );
});

test("a class can complete its options, and tell a second proxy from the first", () => {
  class Counted {
    count() {
      return 0;
    }
    [completeOptions](options, given) {
      return isAdvised(given)
        ? options
        : { ...options, use: [{ around: (_, proceed) => proceed() + 1 }] };
    }
  }
  assert.equal(aspect(aspect(new Counted())).count(), 1);
});

test("describeMethods lists what applies to each method, in order", () => {
  const bus = createBus();
  const guard = { name: "guard", pointcut: "save", order: 1, before() {}, after() {} };
  const service = aspect({ find() {}, save() {} }, { bus, use: [guard] });
  around(service, () => () => true, () => {});
  const listener = () => {};
  bus.on("call:throw", listener, { order: -1 });
  onCall(bus, "save", { start() {}, return() {} });
  const [find, save, ...rest] = describeMethods(service);
  assert.deepEqual([find.method, find.advice.length, save.method, rest], ["find", 1, "save", []]);
  assert.deepEqual(save.advice.map(({ kinds, conditional }) => [kinds, conditional]), [
    [["around"], true],
    [["before", "after"], false],
  ]);
  assert.equal(save.advice[1].source, guard);
  assert.deepEqual(save.listeners.map(({ kinds }) => kinds), [["throw"], ["start", "return"]]);
  assert.equal(save.listeners[0].source, listener);
});

test("a wildcard matches a line break in a name", () => {
  const use = [{ pointcut: "*.a*", around: () => "advised" }];
  assert.equal(aspect({ "a\nb"() {} }, { name: "c\nd", use })["a\nb"](), "advised");
});

test("methods named like the members of functions are ordinary", () => {
  for (const key of ["arguments", "caller", "call", "name", "length"]) {
    for (const inPlace of [false, true]) {
      const service = aspect({ [key]() {} }, { inPlace, use: [{ around: () => "advised" }] });
      assert.equal(service[key](), "advised");
    }
  }
});
