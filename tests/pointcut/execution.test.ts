import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { pointcut } from "callweave/pointcut";
import { assertRefused, runsOn, selected, watch } from "./setup.ts";

class OrderService {
  static create() {}
  findAll() {}
  async findOne(_id) {}
  findSecret(_id, _options = {}) {}
  save({ _id }, _user, _when) {}
  toString() {
    return "orders";
  }
}
const options = {
  name: "shop.orders.OrderService",
  tags: ["service"],
  methodTags: { findSecret: ["internal", "read-only"], save: ["db:write"] },
};
const of = (expression) => selected(expression, new OrderService(), options).join(" ");

test("an expression selects by package, class, method and tag", () => {
  const expression = "execution(public * shop..*Service.find*(..)) && !@annotation(internal)";
  assert.equal(of(expression), "findAll findOne");
});

test("modifiers", () => {
  assert.equal(of("execution(async * *(..))"), "findOne");
  assert.equal(of("execution(public !async !final !private * find*(..))"), "findAll findSecret");
  assert.equal(of("execution(static * *(..))"), "");
  assert.deepEqual(selected("execution(static * OrderService.*(..))", OrderService), ["create"]);
  assert.deepEqual(selected("execution(!static * *(..))", OrderService), []);
});

test("a method or package may have the name of a keyword", () => {
  const target = { and() {}, not() {}, async() {}, throws() {} };
  for (const name of Object.keys(target)) {
    assert.deepEqual(selected(`execution(* ${name}(..))`, target), [name]);
  }
  assert.equal(selected("within(notes.or.X)", target, { name: "notes.or.X" }).length, 4);
});

test("tags, on the method and on the object", () => {
  assert.equal(of("@annotation(read-only) || @annotation(db:*)"), "findSecret save");
  assert.equal(of("@annotation(service) || @within(internal)"), "");
  assert.equal(of("execution(@internal @read-only * *(..))"), "findSecret");
  assert.equal(of("execution(!@internal * find*(..))"), "findAll findOne");
  assert.equal(of("execution(@(internal || db:write) * *(..))"), "findSecret save");
  assert.equal(of("execution(* (@service *).save(..))"), "save");
  assert.equal(of("execution(* (@other *).save(..))"), "");
  assert.equal(of("@annotation(cache.internal)"), "");
});

test("the ! of a negated tag does not reach the type after it", () => {
  assert.equal(of("within(!@other Users)"), "");
  assert.equal(of("within(!(@other Users))"), "findAll findOne findSecret save");
});

test("the parameter list counts declared parameters, default and destructured ones too", () => {
  assert.equal(of("execution(* *())"), "findAll");
  assert.equal(of("execution(* *(*))"), "findOne");
  assert.equal(of("execution(* *(*, *))"), "findSecret");
  assert.equal(of("execution(* *(*, .., *))"), "findSecret save");
});

test("extra, missing or unexpected arguments do not get a call past execution", () => {
  assert.ok(runsOn("execution(* *(*))", [7, 0, [7]], (_id) => {}));
  assert.ok(runsOn("execution(* *(*, *))", [7], (_id, _options) => {}));
  assertRefused("execution(* find(▸string))", /declared parameter type.*args\(/);
  assertRefused("execution(* *(*, ▸int[] || Account, ..))", /declared parameter type/);
});

test("a rest parameter stands for any number, and exempts no method under a negation", () => {
  for (const args of [[], [1], [1, 2, 3]]) {
    assert.ok(runsOn("execution(* *(*, *))", args, (_first, ..._others) => {}));
    assert.ok(runsOn("execution(* *(*))", args, (..._args) => {}));
    assert.ok(runsOn("!execution(* *(*))", args, (..._args) => {}));
    assert.ok(!runsOn("execution(* *())", args, (_first, ..._others) => {}));
  }
});

test("a method that expressions skip is refused, with what to write", () => {
  for (const name of ["toString", "valueOf", "then", "toJSON"]) {
    assertRefused(`execution(* Money.▸${name}(..))`, new RegExp(`Use "${name}"`));
  }
  assertRefused("!(bean(a) && !execution(* ▸toString()))", /only a plain name/);
  assertRefused("execution(* Money.▸new(..))", /not constructors/);
  const orders = aspect(new OrderService());
  const seen = watch(orders, [pointcut("execution(* findAll())"), "toString"]);
  orders.findAll();
  orders.toString();
  assert.deepEqual(seen, ["findAll", "toString"]);
});

test("such a method may be excluded, directly or by name", () => {
  const named = { plumbing: "execution(* toString()) || execution(* then(..))" };
  assert.equal(of("execution(* *()) && !execution(* toString())"), "findAll");
  assert.equal(selected("!plumbing()", new OrderService(), {}, named).length, 4);
  assert.throws(() => pointcut("plumbing()", { named }), /"plumbing" at column 13: only a plain/);
});
