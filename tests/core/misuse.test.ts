import assert from "node:assert/strict";
import { test } from "node:test";
import { advise, around, aspect, before, createBus, isAdvised, onCall } from "callweave";

class UserService {
  register() {}
  find() {}
}
const noop = () => {};
const refuses = (action, message) => assert.throws(action, { name: "TypeError", message });

test("a pointcut that matches nothing lists the near names, or else all", () => {
  const users = aspect(new UserService());
  refuses(
    () => before(users, "regster", noop),
    'Cannot advise UserService: no method matches "regster". Did you mean "register"?',
  );
  refuses(() => onCall(users, "Fnid", { start: noop }), /Did you mean "find"\?/);
  refuses(() => before(users, ["find", "regster"], noop), /"regster". Did you mean "register"/);
  refuses(() => before(users, "delete*", noop), /"delete\*".*"register".*"find"/);
  for (const pointcut of [/^x/, () => false, Symbol("x"), "Other.find", [], { not: "*" }, ""]) {
    refuses(() => advise(users, { pointcut, before: noop }), /no method matches/);
  }
});

test("aspect refuses a primitive and bad options", () => {
  for (const target of [1, "text", null, undefined, Symbol()]) {
    refuses(() => aspect(target), /expected an object/);
  }
  refuses(() => aspect({}, { bus: { on: noop } }), /createBus/);

  refuses(() => aspect({}, { use: [noop] }), /around.*before/);
});

test("advice on an object that was never advised is refused, the proxy's target included", () => {
  const target = new UserService();
  aspect(target);
  for (const value of [target, undefined]) {
    refuses(() => before(value, "find", noop), /aspect\(\)/);
    refuses(() => onCall(value, "find", { start: noop }), /aspect\(\)/);
  }
});

test("inPlace on a frozen or sealed object is refused, and changes nothing", () => {
  const partly = Object.defineProperty({ free: noop }, "locked", { value: noop });
  for (
    const target of [
      Object.freeze({ noop }),

      Object.seal(new UserService()),
      partly,
    ]
  ) {
    refuses(() => aspect(target, { inPlace: true }), /in place.*frozen/);
    assert.equal(isAdvised(target), false);
  }
  assert.equal(partly.free, noop);
});

test("an expression that was not given to pointcut() is refused, also where no match is needed", () => {
  const pointcut = "@annotation(admin)";
  refuses(() => aspect({}, { use: [{ pointcut, before: noop }] }), /pointcut\(\)/);
  refuses(() => onCall(createBus(), { not: pointcut }, { start: noop }), /pointcut\(\)/);
});

test("inPlace twice is refused", () => {
  refuses(() => aspect(aspect({}, { inPlace: true }), { inPlace: true }), /already/);
});

test("a bad registration is refused at once", () => {
  const users = aspect(new UserService());
  const cyclic = [];
  cyclic.push(cyclic);

  for (const pointcut of [undefined, 7, {}, cyclic]) {
    refuses(() => before(users, pointcut, noop), /expected a method name/);
  }
  refuses(() => before(users, "find"), /a function/);
  refuses(() => advise(users, { after: "log" }), /a function/);
  refuses(() => advise(users, { befor: noop }), /around.*before/);
  refuses(() => onCall(users, "find", noop), /start.*return.*throw/);
  refuses(() => before(users, "find", noop, { order: NaN }), /order/);

  assert.throws(() => before(users, () => assert.fail("predicate"), noop), /predicate/);
  around(users, "find", (_, proceed) => proceed("id"));
  refuses(() => users.find(), /string.*array/);
});

test("the bus refuses bad listeners, and a copy of it refuses advice", () => {
  refuses(() => createBus().on("a"), /expected a function/);
  refuses(() => createBus().on(undefined, noop), /expected an event/);
  refuses(() => createBus().on([], noop), /expected an event/);
  refuses(() => createBus().on(/a/, noop), /expected an event/);
  refuses(() => before({ ...createBus() }, "*", noop), /aspect\(\)/);
});
