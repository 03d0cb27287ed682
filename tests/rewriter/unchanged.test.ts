// Each program runs plain, woven, advised and watched. The number is how many calls advice sees.
import assert from "node:assert/strict";
import { test } from "node:test";
import { transformSync } from "esbuild";
import { assertUnchanged } from "../weave/support.ts";

const programs = {
  "hoisting and self-calls": [
    5,
    `log(fact(5)); function fact(n) { return n < 2 ? 1 : n * fact(n - 1) }`,
  ],
  "name and length": [
    0,
    `
    function a(x, y = 1, z) {} let b = (x, { y }) => {}, c = async function ([x], ...r) {};
    const o = { d() {}, e: x => x, *f(x, y) {}, async *g({ x }, y = 2) {}, ["h" + 1]: () => {} };
    o.i = function () {}; let j; j ||= () => {}; var __proto__ = () => {};
    class K { static l = () => {}; static #m = () => {}; static m = this.#m; constructor(a, b = 1) {} }
    for (const fn of [a, b, c, ...Object.values(o), j, __proto__, K, K.l, K.m]) {
      log(fn.name, fn.length, fn.constructor.name, Reflect.ownKeys(fn).sort());
    }`,
  ],
  "this, in sloppy and strict code": [
    4,
    `
    function sloppy() { return typeof this } function strict() { "use strict"
      return this }
    log(sloppy(), sloppy.call(1), strict(), strict.call(1))`,
  ],
  "arguments follows the parameters where it did": [
    4,
    `
    function a(x) { x = 2; return [...arguments] } function b({ y }, x) { x = 2; return arguments[1] }
    function* c(x) { x = 2; yield arguments[0] } function d() { return arguments.callee === d }
    log(a(1, 5), b({}, 1), [...c(1)], d())`,
  ],
  "an arrow sees the this, arguments and new.target around it": [
    2,
    `
    function F() { const get = () => [this.a, arguments[0], new.target === F]; this.a = 1; log(get(9)) }
    new F(7)`,
  ],
  "defaults and patterns are evaluated once, in order": [
    4,
    `
    function f(a = log("a"), { b = log("b"), ...c } = log({ z: 1 }), [d] = [a], e = () => b, ...[g]) {
      return [a, b, c, d, e(), e.name, g] }
    log(f(), f(1, { get b() { return log("getter") } }, "xy", Number, 3))`,
  ],
  "a default does not see the names of the body": [
    3,
    `
    const x = "outer"; function f(get = () => x) { var x = "inner"; return get() + x }
    function g(a) { function a() {} return typeof a } log(f(), g(1))`,
  ],
  "a reassigned or shadowed name": [
    6,
    `
    function a() { return 1 } const first = a; a = function () { return 2 };
    let b = () => 3; const second = b; b = null;
    const c = (c) => c; const d = function e() { let e = 4; return e };
    function f() { var f = 5; return f }
    log(first(), a(), second(), c(0), d(), f())`,
  ],
  "each closure keeps its own variables": [
    12,
    `
    const all = [];
    for (let i = 0; i < 2; i++) { var f = () => i; all.push(f, { m() { return i } }.m) }
    for (let i = 0; i < 2; i++) all.push({ m() { return i } }.m, new (class { m() { return i } })().m);
    all.push(...[1, 2].map((i) => ({ m() { return i } }).m), ...[3, 4].map((i) => class { static m() { return i } }.m));
    log(all.map((fn) => fn()))`,
  ],
  "classes": [
    14,
    `
    class A { f = log("field"); constructor(x = log("default")) { this.x = x; log(new.target.name) }
      m(...a) { return a } static s() { return this.name } get v() { return this.x } set v({ x }) { this.x = x } }
    class B extends A { #n = 1; g = () => this.#p(); constructor() { const early = () => 1; super(early()); }
      m() { return super.m(...arguments) } static s() { return super.s() + B.#q() } #p() { return this.#n } static #q() { return 2 }
      loose = this.#free; #free() { return 8 } }
    const b = new B(); b.v = { x: 3 }; new A();
    log(b.m(1, 2), B.s(), b.g(), b.v, (0, b.loose)(), Reflect.ownKeys(b), Reflect.ownKeys(B).sort())`,
  ],
  "a constructor that returns another object": [
    3,
    `
    class A { constructor() { return { a: 1 } } } class B extends A { constructor() { super(); this.b = 2 } }
    function C() { this.c = 3 } log(new B(), { ...new C() })`,
  ],
  "a method that has been replaced": [
    2,
    `
    class A { m() { return 1 } } const { m } = A.prototype; A.prototype.m = null;
    const o = { n() { return 2 } }, { n } = o; delete o.n; log(m(), n())`,
  ],
  "a getter that takes the place of a method is not run": [
    0,
    `
    const o = { a() {}, get a() { log("ran") } }; class B { b() {} get b() { log("ran") } }`,
  ],
  "generators": [
    6,
    `
    function* a(x = log("at the call"), ...r) { try { log(yield x, r); yield* b(2) } finally { log("end") } }
    function* b(y) { "use strict"; yield y; yield } const it = a(undefined, 4); log("called", it instanceof a);
    log(it.next(), it.next(5), it.return(6));
    class C { *m() { yield 1 } } class D extends C { *["m" + ""]() { yield* super.m() } *[Symbol.iterator]() { yield* this.m() } }
    function* e(a, ) { yield a } log([...new D()], [...e(1)])`,
  ],
  "async functions and generators": [
    7,
    `
    async function a({ x }) { return await x } const b = async (x = log(1)) => { throw new RangeError(x) };
    async function* c(n = 2) { try { while (n--) yield await n; return Promise.resolve(7) } finally { await 0; log("end") } }
    async function* d() { log(yield* c(1)) }
    async function main() {
      log(await a({ x: 1 }), await a().catch((e) => e.name));
      try { await b() } catch (e) { log(e.name) }
      outer: for await (const x of c()) for await (const y of [1, 2]) { log(x, y); if (x) continue outer; break outer }
      for await (const x of d()) log(x)
    } return main()`,
  ],
  "lines that end without a semicolon": [
    5,
    `
    let a = () => {}
    [1].forEach(log)
    class B { c = () => {}
      ["d"]() {} e = function () {}; *f() { yield
        [2].forEach(log) } }
    async function g(n) { await n++
      (log)(n); return"x" }
    for (var h = () => 1; !h;); new B().c(); a(); h(); [...new B().f()]; return g(1)`,
  ],
  "direct eval": [
    2,
    `
    function a(x) { return eval("[x, arguments.length, typeof new.target]") } function b() { return 1 }
    const first = b; eval("b = null"); log(a(1, 2), first())`,
  ],
  "names that the added code needs": [
    1,
    `
    var Symbol, Array, globalThis, undefined, $cw_slots = 1, $cw0_ = 2; function f(a = 3) { return a } log(f(), $cw_slots)`,
  ],
  "comments and line breaks among the parameters": [
    2,
    `
    function f( // (
      { a /* } */, } /* ) */ = { // {
        a: 1 }, [, b, ,] = "xyz" // ,
    ) /* { */ { return a + b } function* /* ( */ g /* ( */ ( /* ) */
    ) { yield 1 } log(f(), [...g()])`,
  ],
};

for (const [name, [calls, source]] of Object.entries(programs)) {
  test(`unchanged: ${name}`, async () => {
    const { expected, advised, watched } = await assertUnchanged(source);
    assert.doesNotMatch(String(expected.at(-1)), /^threw/);
    assert.equal(advised.length, calls, advised.join());
    assert.equal(watched.length, calls);
  });
}

const compiler = (options) => (code) =>
  transformSync(code, {
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
    logLevel: "silent",
    ...options,
  }).code;

test("unchanged: TypeScript", async () => {
  const { advised } = await assertUnchanged(
    `const mark = (..._: unknown[]): any => {};
    function over(a: string): string;
    function over<T extends { a: 1 }>(this: void, { a }: T = { a: 1 } as T, b?: number): unknown { return [a, b] }
    const cast = (<T,>(a: T, [b]: T[] = [a]): T => b) satisfies Function;
    function* typed<T>(this: void, a: T, ...rest: T[]): Generator<{ a: T }> { yield { a }; log(rest) }
    abstract class A { constructor(public a = 1, readonly b = a + 1) {} abstract x(): void }
    class B extends A { f = this.c; constructor(private c: number) { super() } x() {} }
    @mark class C { constructor(@mark private d: number) {}
      @mark m(@mark { e }: { e: number }, @mark f = 2) { return e + f + this.d }
      @mark *g({ h }: { h: 1 }): Generator<1> { yield h } }
    namespace N { export const o = { m() { return 1 } } }
    log(over(), cast(1), cast.name, [...typed(1, 2)], { ...new B(3) }, new C(1).m({ e: 1 }), [...new C(1).g({ h: 1 })], N.o.m());`,
    { path: "app.ts", compile: compiler({ loader: "ts", target: "es2020" }) },
  );
  assert.deepEqual(
    advised.filter((name) => name !== "mark"),
    "over cast typed constructor constructor constructor m constructor g m".split(" "),
  );
});

test("unchanged: JSX", async () => {
  const { advised } = await assertUnchanged(
    `function h(type, props, ...children) { return type.call ? type(props) : [type, children] }
    const Item = ({ text = "none" }) => <li>{text} isn't {"{"}</li>; log(<Item text="a" />);`,
    { path: "app.jsx", compile: compiler({ loader: "jsx", jsxFactory: "h" }) },
  );
  assert.deepEqual(advised, ["h", "Item", "h"]);
});
