import assert from "node:assert/strict";
import { test } from "node:test";
import {
  advise,
  after,
  afterReturning,
  around,
  aspect,
  before,
  createBus,
  onCall,
} from "callweave";
import { explain, pointcut } from "callweave/pointcut";
import { weave } from "callweave/weave";
import { sharedRuntime } from "../../src/weaving/weave/runtime.ts";
import { load, onWovenBus } from "./support.ts";

const deny = () => {
  throw new RangeError("denied");
};

/** Each gives `f`, whose body calls `ran(a, b)`. */
const kinds = {
  declaration: "function f(a, b) { return ran(a, b) }",
  "reassigned declaration": "function f(a, b) { return ran(a, b) } f = f;",
  arrow: "const f = (a, b) => ran(a, b);",
  "arrow in a variable": "let f = (a, b) => ran(a, b);",
  "with arguments": "function f() { return ran(...arguments) }",
  "with new.target": "function f() { new.target; return ran(...arguments) }",
  "with defaults": "const f = (a = 0, ...[b]) => ran(a, b);",
  method: "const { f } = { f(a, b) { return ran(a, b) } };",
  static: "const { f } = class { static f(a, b) { return ran(a, b) } };",
  field: "const { f } = new (class { f = (a, b) => ran(a, b) });",
  "method with super":
    "const { f } = class { static f() { super.name; return ran(...arguments) } };",
  "method in a loop": "let f; while (!f) f = { f(a, b) { super.x; return ran(...arguments) } }.f;",
};

for (const [kind, source] of Object.entries(kinds)) {
  test(`${kind}: the body runs once for each proceed, with its arguments`, () =>
    onWovenBus((bus) => {
      const runs = [];
      const f = load(`${source} return f`, {}, { ran: (...args) => runs.push(args) });
      const undo = around(bus, "f", ({ args }, proceed) => [args, proceed(), proceed([3, 4])]);
      assert.deepEqual(f(1, 2), [[1, 2], 1, 2]);
      undo();
      assert.equal(f(5, 6), 3);
      before(bus, "f", deny);
      assert.throws(f, /denied/);
      assert.deepEqual(runs, [[1, 2], [3, 4], [5, 6]]);
    }));
}

test("call.name is the path and owner, and call.target what it was called on", () =>
  onWovenBus((bus) => {
    const calls = [];
    before(bus, "*", (call) => void calls.push(call));
    const cart = load(
      `function total() {} class Cart { add() { this.#check(); total() } #check() {} static of() { return new Cart } }
      const cart = Cart.of(); cart.add(); return cart`,
      { path: "src/services/orders.ts" },
    );
    assert.deepEqual(calls.map(({ name, method }) => `${name} ${method}`), [
      "src.services.orders.Cart of",
      "src.services.orders.Cart add",
      "src.services.orders.Cart #check",
      "src.services.orders total",
    ]);
    assert.equal(calls[0].target, cart.constructor);
    assert.equal(calls[1].target, cart);
    assert.throws(() => calls[1].fn(), /Cannot call add through call.fn/);
  }));

test("a function with two names is selected by either, once", () =>
  onWovenBus((bus) => {
    const save = load("const exports = {}; return exports.save = function saveOrder() {}");
    const seen = [];
    for (const name of ["save", "saveOrder", "save*"]) before(bus, name, () => seen.push(name));
    save();
    assert.deepEqual(seen, ["save", "saveOrder", "save*"]);
  }));

test("a guard runs before defaults, and at the call of a generator", () =>
  onWovenBus(async (bus) => {
    const all = load(
      `function a(x = ran()) {} function* b(x = ran()) {} async function* c({ x = ran() } = {}) {}
      function* d(x = ran()) {} d = d; async function e(x = ran()) {} return { a, b, c, d, e }`,
      {},
      { ran: assert.fail },
    );
    before(bus, "*", deny);
    for (const name of "abcd") assert.throws(() => all[name](), /denied/);
    await assert.rejects(all.e(), /denied/);
  }));

test("after-advice waits for the end of an async function or generator", () =>
  onWovenBus(async (bus) => {
    const { a, b, c } = load(`async function a() { await 0; return 1 }
      function* b(n) { yield n; return 2 } async function* c(n) { yield n; return 3 } return { a, b, c }`);
    const seen = [];
    afterReturning(bus, "*", (_call, result) => void seen.push(`end ${result}`));
    before(bus, "b", (call) => void (call.args = ["changed"]));

    await a();
    for (const value of b("given")) seen.push(value);
    for await (const value of c("given")) seen.push(value);
    assert.deepEqual(seen, ["end 1", "changed", "end 2", "given", "end 3"]);
  }));

test("an async guard holds back an async generator", () =>
  onWovenBus(async (bus) => {
    const f = load("return async function* f(n) { yield n }");
    before(bus, "f", async ({ args: [n] }) => n || deny());
    assert.deepEqual(await f(1).next(), { value: 1, done: false });
    await assert.rejects(f(0).next(), /denied/);
  }));

test("advice that returns nothing in place of a generator does not let its body run", () =>
  onWovenBus((bus) => {
    const f = load("return function* f() { ran() }", {}, { ran: assert.fail });
    around(bus, "f", () => {});
    assert.throws(() => f().next(), TypeError);
  }));

test("advice that proceeds late, or calls the function itself, skips no guard", () =>
  onWovenBus(async (bus) => {
    const f = load("return async function f(n) { return n }");
    const seen = [];
    before(bus, "f", ({ args }) => void seen.push(...args));
    around(bus, "f", async ({ args: [n] }, proceed) => {
      await (n === 1 ? f(9) : 0);
      return proceed();
    });
    assert.deepEqual(await Promise.all([f(1), f(2)]), [1, 2]);
    assert.deepEqual(seen, [1, 9, 2]);
  }));

test("a body that changes the advice, and a full stack, leave no way round a guard", () =>
  onWovenBus((bus) => {
    const f = load("return function f(work) { return work() }");
    const undo = around(bus, "f", (_call, proceed) => {
      undo();
      f(() => {});
      return proceed();
    });
    assert.throws(() => f(() => (before(bus, "f", deny), f(() => {}))), /denied/);

    const g = load("return function g(n) { return n && g(n + 1) }");
    before(bus, "g", ({ args }) => void (args[0] === 0 && deny()));
    assert.throws(() => g(1), /stack/i);
    assert.throws(() => g(0), /denied/);
  }));

test("constructors and accessors are selected only by name", () =>
  onWovenBus((bus) => {
    const { A, B } = load(
      `class A { runs = 0; constructor(a) { this.a = a; this.runs++ } get size() { return 1 } }
      class B extends A { constructor(b) { super(b); this.b = b } } return { A, B }`,
    );
    before(bus, "*", deny);
    assert.equal(new B(1).size, 1);
    const seen = [];
    advise(bus, {
      pointcut: "constructor",
      before: (call) => void call.args[0]++,
      afterReturning: ({ name, target }, made) => seen.push([name, target, made instanceof A]),
    });
    assert.deepEqual({ ...new B(1) }, { runs: 1, a: 3, b: 2 });
    assert.deepEqual(seen, [["app.A", B, true], ["app.B", B, true]]);
    before(bus, "A.size", deny);
    assert.throws(() => new A().size, /denied/);
  }));

test("new refuses async advice, and is no way round a guard on a function", () =>
  onWovenBus((bus) => {
    const { A, B, F } = load(
      `class A { constructor() {} } class B extends Object { constructor() { super() } }
      function F() {} return { A, B, F }`,
    );
    before(bus, "constructor", async () => {});
    before(bus, "F", deny);
    for (const Class of [A, B]) {
      assert.throws(() => new Class(), /new cannot wait for async advice/);
    }
    assert.throws(() => new F(), /denied/);
  }));

test("pointcut expressions see packages, classes, supertypes, modifiers and parameters", () =>
  onWovenBus(async (bus) => {
    const run = load(
      `class Base { find(id) {} } class Orders extends Base { async save(order, options) {} static open() { Orders.#check() } static #check() {} }
      function helper(text) {}
      return async () => { const orders = new Orders(); orders.find(1); await orders.save({}); Orders.open(); helper("a") }`,
      { path: "shop/billing/orders.js" },
    );
    const selections = {
      "within(shop..*)": "find save open #check helper",
      "execution(* shop.billing.orders.*(..))": "helper",
      "within(Orders)": "find save open #check",
      "execution(* Base+.*(..))": "find save open #check",
      "target(Orders) && !execution(static * *(..))": "find save",
      "execution(async * *(..))": "save",
      "execution(static * *(..))": "open #check",
      "execution(* *(*, *))": "save",
      "args(String)": "helper",
      "execution(* Orders.#check(..))": "#check",
    };
    for (const [expression, expected] of Object.entries(selections)) {
      const seen = [];
      const undo = before(bus, pointcut(expression), ({ method }) => void seen.push(method));
      await run();
      undo();
      assert.equal(seen.join(" "), expected, expression);
    }
  }));

test("listeners hear woven calls, and not those that they make themselves", () =>
  onWovenBus((bus) => {
    const { f, format } = load("return { f() {}, format(text) { return text } }");
    f();
    const heard = [];
    bus.on("call:return", ({ method }) => heard.push(format(method)));
    f();
    assert.deepEqual(heard, ["f"]);
  }));

test("a pointcut may be woven itself, and one that throws fails every call", () =>
  onWovenBus((bus) => {
    const { f, isF } = load('return { f() {}, isF: ({ method }) => method === "f" }');
    const undo = before(bus, isF, deny);
    assert.throws(f, /denied/);
    undo();
    assert.throws(() => before(bus, deny, () => {}), /denied/);
    before(bus, deny, () => {}, { required: false });
    assert.throws(f, /denied/);
    assert.throws(f, /denied/);
  }));

test("advice that is added while a function is being matched applies from its next call", () =>
  onWovenBus((bus) => {
    const f = load("return function f() {}");
    let added;
    before(bus, () => !!(added ??= before(bus, "f", deny)), () => {}, { required: false });
    f();
    assert.throws(f, /denied/);
  }));

test("code joins each bus, before or after it loads, until the last undo", () => {
  const early = load("return function joined() {}");
  const [first, second, seen] = [createBus(), createBus(), []];
  before(first, "joined", () => void seen.push(1));
  before(second, "joined", () => void seen.push(2));
  early();
  const undos = [weave(first), weave(second), weave(first)];
  const late = load("return function joined() {}");
  const rounds = [() => {}, ...undos].map((undo) => {
    undo();
    early();
    late();
    return seen.splice(0).join("");
  });
  assert.deepEqual(rounds, ["1212", "1212", "11", ""]);
  assert.throws(() => weave({}), /expected what createBus\(\) returned/);
});

test("unmatched and required know the modules that have loaded, called or not", () =>
  onWovenBus((bus) => {
    const guard = { pointcut: "vault.purge", before: deny };
    advise(bus, guard);
    assert.equal(explain(bus).unmatched.length, 1);
    assert.throws(() => advise(bus, { ...guard, required: true }), /woven modules have loaded/);
    load("function purge() {}", { path: "vault.js" });
    assert.deepEqual(explain(bus).unmatched, []);
    advise(bus, { ...guard, required: true });
    const misspelled = { ...guard, pointcut: ["vault.purge", "vault.pruge"], required: true };
    assert.throws(() => advise(bus, misspelled), /"vault.pruge"/);
  }));

test("on a function that cannot be woven a guard is refused, and other advice reported", () =>
  onWovenBus((bus, errors) => {
    after(bus, "old.early", deny);
    load("function early(a, a) {}\nfunction late(arguments) {}", { path: "old.js" });
    assert.equal(errors.length, 1);
    after(bus, "old.late", deny);
    assert.throws(() => before(bus, "old.late", deny), /old\.late .* not woven.*guard's pointcut/);
    assert.deepEqual(errors.splice(0).map(({ message }) => message), [
      "Cannot advise old.early (old.js:1): it is not woven, because two of its parameters have one name",
      "Cannot advise old.late (old.js:2): it is not woven, because it declares the name arguments",
    ]);
    assert.equal(explain(bus).unmatched.length, 2);
    before(bus, "older.early", deny);
    assert.throws(() => load("function early(a, a) {}", { path: "older.js" }), /not woven/);
    // Modules stay known, and the wildcards of other tests would select these.
    sharedRuntime().skipped.length = 0;
  }));

const service = `return new (class Service {
  constructor() { this.bound = this.bound.bind(this) }
  method(n) { return n && this.method(n - 1) }
  field = (n) => n && this.field(n - 1);
  bound(n) { return n && this.bound(n - 1) }
  enclosed(n) { new.target; return n && this.enclosed(n - 1) }
  async later(n) { await 0; return n && this.later(n - 1) }
  *steps(n) { if (n) yield* this.steps(n - 1) }
})`;

for (const inPlace of [false, true]) {
  test(`woven and given to aspect(), inPlace ${inPlace}: all runs once, in order`, () =>
    onWovenBus(async (bus) => {
      const advised = aspect(load(service), { bus, inPlace, name: "Named" });
      const seen = [];
      const note = (label) => ({ args }) => void seen.push(label + args[0]);
      bus.on("call:start", note("on"));
      onCall(bus, "*", { start: note("call") });
      before(advised, "*", note("own"));
      before(bus, "*", note("all"));
      before(bus, "Named.*", note("named"));
      before(bus, "app.*.*", note("woven"));
      const whole = (n) => ["call", "on", "all", "named", "own", "woven"].map((each) => each + n);
      const selfCall = inPlace ? whole(0) : ["call0", "on0", "all0", "woven0"];
      for (const key of ["method", "field", "bound", "enclosed", "later", "steps"]) {
        const result = await advised[key](1);
        if (key === "steps") result.next();
        assert.deepEqual(seen.splice(0), [...whole(1), ...selfCall], key);
      }
    }));
}

test("woven and given to aspect(): functions, classes, retries and other buses", () =>
  onWovenBus((bus) => {
    const { f, g, A } = load(`function f() {} function g() {} g = g;
      class A { constructor() {} } return { f, g, A }`);
    let runs = 0;
    after(bus, ["*", "constructor"], () => void runs++);
    const retried = aspect(f, { bus });
    around(retried, "*", (_call, proceed) => [proceed(), proceed()]);
    const calls = [retried, aspect(g, { bus }), () => new (aspect(A, { bus }))(), aspect(f), f];
    for (const call of calls) {
      runs = 0;
      call();
      assert.equal(runs, 1);
    }
  }));

test("an advised method does not excuse another function of its name", () =>
  onWovenBus((bus) => {
    const repository = load("return { save(n) { new.target } }");
    const orders = aspect({ save: (n) => repository.save(n) }, { bus });
    let runs = 0;
    before(bus, "save", () => void runs++);
    orders.save(1);
    assert.equal(runs, 2);
  }));
