import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, onCall, unwrap } from "callweave";
import { pointcut } from "callweave/pointcut";
import { load, onWovenBus } from "../weave/support.ts";
import { selected, selectsName, watch } from "./setup.ts";

class Repository {
  find() {}
}
class UserRepository extends Repository {}
class AdminRepository extends UserRepository {}
const fits = (expression, name = undefined) =>
  selected(expression, new UserRepository(), { name }).length > 0;

test("wildcards give the answers of AspectJ 1.9.5", () => {
  const names = ["Ab", "a.Ab", "a.B", "a.a.B", "a.b.Ab", "b.a.B", "a.b.a.Ab", "ab.B"];
  for (
    const [expression, answers] of Object.entries({
      "within(*)": "11111111",
      "within(*..*)": "01111111",
      "within(*..A*)": "01001010",
      "within(a..*)": "01111010",
      "within(a.*)": "01100000",
      "within(*.*)": "01100001",
      "within(a..a..*)": "00010010",
      "execution(* a..*(..))": "01111010",
      "execution(* *..find(..))": "11111111",
      "execution(* *..*.*(..))": "01111111",
      "execution(* *.*(..))": "11111111",
      "execution(* a.B+.*(..))": "00100000",
      "execution(* (!a.B).*(..))": "11011111",
      "execution(* a.B..*(..))": "00100000",
    })
  ) {
    assert.equal(names.map((name) => +selectsName(expression, name)).join(""), answers, expression);
  }
});

test("a pattern without dots is matched against the name and the class name", () => {
  assert.ok(fits("within(users)", "users"));
  assert.ok(fits("within(User*)", "shop.Users"));
  assert.ok(!fits("within(Users)", "shop.Users"));
  assert.ok(!fits("within(shop*)", "shop.Users"));
  assert.ok(!fits("within(shop.UserRepository)", "users"));
});

test("a type covers its methods in a subclass, and with + those that the subclass adds", () => {
  class Archive extends UserRepository {
    find() {}
    restore() {}
  }
  for (const form of ["within(X)", "execution(* X.*(..))"]) {
    const of = (type) => selected(form.replace("X", type), new Archive());
    assert.ok(fits(form.replace("X", "Repository")));
    assert.deepEqual([of("Repository"), of("Repository+")], [["find"], ["find", "restore"]]);
    assert.deepEqual([of("(!Repository)"), of("Object")], [["restore"], []]);
  }
});

test("a woven class covers the methods that it inherits, on its own instances", () =>
  onWovenBus((bus) => {
    const [base, admin, owner] = load(`class Base { purge() {} }
      class Admin extends Base { list() {} }
      class Owner extends Admin { purge() { super.purge() } }
      return [new Base(), new Admin(), new Owner()]`);
    const expressions = ["execution(* Admin.purge(..))", "within(app.Admin)", "within(Amdin)"];
    const seen = expressions.map(() => []);
    expressions.forEach((each, index) =>
      onCall(bus, pointcut(each), { start: () => seen[index].push(each) })
    );
    for (const [object, count] of [[base, 0], [admin, 1], [owner, 1]]) {
      object.purge();
      assert.deepEqual(seen.map((each) => each.splice(0).length), [count, count, 0]);
    }
  }));

test("+, target and this follow the whole prototype chain", () => {
  for (const form of ["within(X+)", "execution(* X+.find())", "target(X)", "this(X)"]) {
    assert.ok(fits(form.replace("X", "Repository")), form);
    assert.ok(fits(form.replace("X", "UserRepository")), form);
    assert.ok(fits(form.replace("X", "java.lang.Object")), form);
    assert.ok(!fits(form.replace("X", "AdminRepository")), form);
  }
});

test("types combine", () => {
  assert.ok(fits("within(Mailer || UserRepository)"));
  assert.ok(fits("execution(* (Repository+ && !AdminRepository+).*(..))"));
  assert.ok(!fits("within(Repository+ and not User*)"));
});

test("an object without a prototype, or with a field called constructor, is matched by name", () => {
  const bare = Object.assign(Object.create(null), { find() {} });
  assert.deepEqual(selected("target(bare)", bare, { name: "bare" }), ["find"]);
  const odd = Object.assign(new UserRepository(), { constructor: null });
  assert.deepEqual(selected("target(Repository)", odd), ["find"]);
});

test("on an advised prototype, target looks at the instance that was called", () => {
  const seen = watch(
    aspect(Repository.prototype, { inPlace: true }),
    pointcut("target(AdminRepository)"),
  );
  try {
    new UserRepository().find();
    assert.deepEqual(seen, []);
    new AdminRepository().find();
    assert.deepEqual(seen, ["find"]);
  } finally {
    unwrap(Repository.prototype);
  }
});

test("bean is a glob on the whole name", () => {
  assert.ok(fits("bean(*Store)", "shop.UserStore"));
  assert.ok(fits("bean(/api/user-*)", "/api/user-list"));
  assert.ok(fits("bean(userRepository)"));
  assert.ok(!fits("bean(UserRepository)", "users"));
  assert.ok(!fits("bean(users)", "Users"));
});
