import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { advise, around, aspect, before, createBus, onCall } from "callweave";
import { explain, pointcut } from "callweave/pointcut";

function advisedUsers() {
  const bus = createBus();
  const users = aspect({ find(_id) {}, save() {}, close() {} }, {
    bus,
    name: "shop.Users",
    tags: ["service"],
    methodTags: { save: ["admin"] },
  });
  before(users, pointcut("@annotation(admin)"), function requireAdmin() {});
  advise(users, { name: "timing", pointcut: { not: "close" }, order: -1, before() {}, after() {} });
  around(users, pointcut("execution(* find(*)) && args(number)"), (_call, proceed) => proceed());
  onCall(bus, ["save", /^remove/], { return() {}, throw() {} });
  return { users, bus };
}

const table = `shop.Users @service
  find
    advice    before, after  timing        { not: "close" } (order -1)
    advice    around                       execution(* find(*)) && args(number) (decided per call)
  save @admin
    listener  return, throw                ["save", /^remove/]
    advice    before, after  timing        { not: "close" } (order -1)
    advice    before         requireAdmin  @annotation(admin)
  close: nothing applies`;

test("explain prints each method with what applies, outermost first", () => {
  const explanation = explain(advisedUsers().users);
  assert.equal(String(explanation), table);
  assert.equal(inspect(explanation), table);
});

test("an explanation is plain data", () => {
  const { name, tags, methods } = JSON.parse(JSON.stringify(explain(advisedUsers().users)));
  assert.deepEqual([name, tags], ["shop.Users", ["service"]]);
  assert.deepEqual(methods[2], { method: "close", methodTags: [], advice: [], listeners: [] });
  assert.deepEqual(methods[1].advice[1], {
    name: "requireAdmin",
    kinds: ["before"],
    pointcut: "@annotation(admin)",
    order: 0,
    conditional: false,
  });
});

test("it shows bus.on listeners until they are undone", () => {
  const { users, bus } = advisedUsers();
  const undo = bus.on("call:throw", function alert() {});
  assert.match(String(explain(users)), /close\n +listener +throw +alert +bus\.on$/);
  undo();
  assert.equal(String(explain(users)), table);
});

test("it names class aspects, predicates and symbols, and keeps names as text", () => {
  class Guard {
    pointcut = [Symbol.iterator, function isOdd() {}];
    before() {}
  }
  const target = { *[Symbol.iterator]() {}, "a\nb"() {} };
  assert.equal(
    String(explain(aspect(target, { use: [new Guard()] }))),
    "Object\n  a\\nb: nothing applies\n  Symbol(Symbol.iterator)\n" +
      "    advice  before  Guard  [Symbol(Symbol.iterator), isOdd()]",
  );
});

test("a plain object is refused with the likely cause", () => {
  assert.throws(() => explain({ find() {} }), /Pass what aspect\(\) returned/);
  assert.equal(String(explain(aspect({}))), "The object has no methods.");
});
