import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, unwrap } from "callweave";
import { nameParameters, snapshotCall } from "callweave/snapshot";
import sinon from "sinon";

const argsOf = (fn, ...args) => snapshotCall({ fn, args }).args;
const masked = { user: "ada", password: "***" };
const loginOn = (target) =>
  snapshotCall({ fn: target.login, target, method: "login", args: ["ada", "hunter2"] }).args;
const defineUsers = () =>
  class {
    login(user: string, password: string): string[] {
      return [user, password];
    }
  };

test("arguments go by parameter name, which masks them", () => {
  assert.deepEqual(loginOn(new (defineUsers())()), masked);
});

test("names survive what this runtime's compiler emits", () => {
  const password = "shadowed";
  class Users {
    async login<T>(this: Users, user: T, password: string = String(() => {})) {
      return [user, password];
    }
    async *größe(maß?: number, ...übrige: number[]) {
      yield [maß, übrige, password];
    }
  }
  assert.deepEqual(Object.values(loginOn(new Users())), ["ada", "***"]);
  assert.deepEqual(argsOf(new Users().größe, 1, 2), { maß: 1, übrige: [2] });
});

test("destructured, extra and unknown arguments are named by position", () => {
  assert.deepEqual(argsOf(({ id }, note) => [id, note], { id: 1 }, undefined, 3), {
    arg0: { id: 1 },
    note: null,
    arg2: 3,
  });
  assert.deepEqual(argsOf(Math.max, 1, 2), { arg0: 1, arg1: 2 });
  assert.deepEqual(argsOf((...args) => args, 1), { arg0: 1 });
  assert.deepEqual(argsOf((id, note) => [id, note], 1), { id: 1 });
  assert.equal(argsOf(Math.max, ...new Array(150).fill(0)).$more, 50);
});

test("a rest parameter gathers its arguments", () => {
  assert.deepEqual(argsOf((id, ...tags) => [id, tags], 1, "a", "b"), { id: 1, tags: ["a", "b"] });
  assert.deepEqual(argsOf((...tokens) => tokens, "a", "b"), { tokens: "***" });
});

test("a value is masked by the argument that names it", () => {
  assert.deepEqual(argsOf((key, data) => [key, data], "password", "x"), {
    key: "password",
    data: "***",
  });
  assert.deepEqual(argsOf(new Map().set, "apiKey", "x"), { arg0: "apiKey", arg1: "***" });
  assert.deepEqual(argsOf((query, page) => [query, page], "password", 2).page, 2);
});

test("a method named for a secret masks the text that it takes or gives", () => {
  const call = (method, fn = (id, value) => [id, value]) =>
    snapshotCall({ fn, method, args: ["u-1", "hunter2"] });
  assert.deepEqual(call("setPassword").args, { id: "u-1", value: "***" });
  for (const method of ["setName", "resetPassword", "checkTokenForUser", "setTokenType"]) {
    assert.equal(call(method).args.value, "hunter2");
  }
  assert.deepEqual(call("verifyToken", (token, audience) => [token, audience]).args, {
    token: "***",
    audience: "hunter2",
  });
  assert.equal(call("createApiKey").snapshot("k-123"), "***");
  assert.deepEqual(call("createApiKey").snapshot({ id: 1 }), { id: 1 });
  assert.equal(call("changePassword").snapshot("done"), "done");
});

test("paths in redact start at a parameter, or at args, result or error", () => {
  const redact = ["card.number", "args.note", "result.total", "error.detail"];
  const fn = (card, note) => [card, note];
  const call = snapshotCall({ fn, args: [{ number: "n" }, "m"] }, { redact });
  assert.deepEqual(call.args, { card: { number: "***" }, note: "***" });
  assert.deepEqual(call.snapshot({ total: 5, detail: 6 }), { total: "***", detail: 6 });
  assert.equal(call.snapshot(Object.assign(new Error(), { detail: 7 })).detail, "***");
  assert.deepEqual(call.snapshot({ total: 8 }, "context"), { total: 8 });
});

test("a bound, wrapped or spied method gets its names from further up", () => {
  const Users = defineUsers();
  const bound = new Users();
  bound.login = bound.login.bind(bound);
  class Wrapped extends Users {
    login(...args) {
      return super.login(...args);
    }
  }
  const stubbed = new Users();
  stubbed.login = sinon.spy(stubbed.login);
  const plain = { login: Users.prototype.login };
  sinon.spy(plain, "login");
  for (const target of [bound, new Wrapped(), stubbed, plain]) {
    assert.deepEqual(loginOn(target), masked);
  }
});

test("nameParameters names minified code, even after its first call", () => {
  const target = { login: (a, b) => [a, b] };
  assert.deepEqual(loginOn(target), { a: "***", b: "***" });
  assert.equal(nameParameters(target.login, ["user", "password"]), target.login);
  assert.deepEqual(loginOn(target), masked);
  assert.deepEqual(argsOf(nameParameters(() => {}, ["id", "...tags"]), 1, 2), { id: 1, tags: [2] });
});

test("nameParameters on an advised method reaches the method as written", () => {
  for (const inPlace of [false, true]) {
    const advised = aspect({ login: (a, b) => [a, b] }, { inPlace });
    nameParameters(advised.login, ["user", "password"]);
    assert.deepEqual(loginOn(unwrap(advised)), masked);
  }
});

test("nameParameters refuses wrong input", () => {
  const fn = () => {};
  assert.throws(() => nameParameters(undefined, []), /expected a function, got undefined/);
  assert.throws(() => nameParameters(fn, "a"), /expected an array of names, got a string/);
  assert.throws(() => nameParameters(fn, [""]), /not empty/);
  assert.throws(() => nameParameters(fn, ["a", "a"]), /there twice, got "a"/);
  assert.throws(() => nameParameters(fn, ["...a", "b"]), /must come last, got "...a"/);
});

test("a plain function and a class mask by their parameters, and both can be given names", () => {
  function login(user, password) {
    return [user, password];
  }
  class Account {
    constructor(user, password) {
      Object.assign(this, { user, password });
    }
  }
  class Admin extends Account {
    level = 1;
  }
  const args = ["ada", "hunter2"];
  for (const [fn, method] of [[login, "login"], [Account, "constructor"], [Admin, "constructor"]]) {
    assert.deepEqual(snapshotCall({ fn, target: fn, method, args }).args, masked);
    assert.deepEqual(snapshotCall({ fn, method, args }).args, masked);
  }
  nameParameters(Account, ["name", "pin"]);
  assert.deepEqual(argsOf(Admin, ...args), { name: "ada", pin: "***" });
});

test("the calls of an advised function and of an advised constructor have their names", () => {
  const seen = [];
  const note = (call) => void seen.push(snapshotCall(call).args);
  function login(user, password) {
    return [user, password];
  }
  class Account {
    constructor(user, password) {
      login(user, password);
    }
  }
  const construction = { use: [{ pointcut: "constructor", before: note }] };
  aspect(login, { use: [{ before: note }] })("ada", "hunter2");
  new (aspect(Account, construction))("ada", "hunter2");
  new (aspect(class Admin extends Account {}, construction))("ada", "hunter2");
  new (aspect(class Guest extends aspect(Account) {}, construction))("ada", "hunter2");
  const minified = aspect(function send(a, b) {
    return [a, b];
  }, { use: [{ before: note }] });
  nameParameters(minified, ["user", "password"])("ada", "hunter2");
  assert.deepEqual(seen, new Array(5).fill(masked));
});
