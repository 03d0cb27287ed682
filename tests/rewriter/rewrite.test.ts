import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { before } from "callweave";
import { transformSync } from "esbuild";
import { isRewritten, rewrite } from "../../src/weaving/rewriter/mod.ts";
import { inTemporaryFolder } from "../support/runtime.ts";
import { evaluate, load, onWovenBus, passThrough, woven } from "../weave/support.ts";

const namesIn = (source, options = {}) =>
  rewrite(source, { path: "app.ts", ...options }).functions
    .map(({ owner, name }) => owner ? `${owner}.${name}` : name);

test("a function is named by its declaration, or by what it is given to", () => {
  const named = {
    "function a() { const b = () => {}; [].map(() => {}, function c() {}) }": "a b c",
    "export default () => {}": "default",
    "export default class { m() {} }": "m",
    "export default { fetch() {} }": "fetch",
    "module.exports = function () {}; exports.a = () => {}; module.exports.b = () => {}":
      "default a b",
    "module.exports = { a() {}, b: { c() {} } }": "a b.c",
    "const api = { users: { find: async () => {} } } as const": "api.users.find",
    "function A() { this.b = () => {} } A.prototype.c = function () { this.d = () => {} }":
      "A A.b A.c A.d",
    "A.prototype = { m() {} }; a.b.c ??= () => {}; a[key] = () => {}": "A.m a.b.c a.[key]",
    "class A { static #b() {} c = () => {}; get d() {} 'e f'() {} [Symbol.iterator]() {} }":
      "A.#b A.c A.d A.e f A.[Symbol.iterator]",
    "var A = class _A { m() {} }; const b = __name(() => {}, 'b')": "A.m b",
    "const a = Object.freeze({ b() {} }), c = x ? () => {} : y || function () {}": "a.b c c",
    "Object.assign(A.prototype, { m() {} }); const b = Object.assign({}, { n() {} })": "A.m b.n",
    "Object.assign(exports, { a() {} }); Object.assign(module.exports, { b() {} })": "a b",
    "const a = new (class { m() {} })(), b = new B({ n() {} })": "a.m n",
    "const a = handler(async () => {}), b = auth(log(function () {}, 1)) as B": "a b",
    "export default handler(() => {}); exports.a = (0, lib.handler)(() => {})": "default a",
    "const a = { b: route.input(text.refine(() => {})).mutation(() => {}) }": "a.b",
    "class A { b = debounce(() => {}); c = function () {}.bind(this) }": "A.b A.c",
    "const a = memoize(function b() {}), c = await retry(() => {})": "b",
    "const a = list.map(() => {}), b = setTimeout(() => {}), c = __esm(() => {})": "",
    "declare function a(): void; abstract class B { abstract c(): void }": "",
  };
  for (const [source, names] of Object.entries(named)) {
    assert.equal(namesIn(source).join(" "), names, source);
  }
});

test("a guard selects a wrapped function by its variable or field", () =>
  onWovenBus((bus) => {
    const [removeUser, removeAll, cart] = load(`const handler = (fn) => (...args) => fn(...args);
      const removeUser = handler(() => {}), removeAll = handler(function purge() {});
      class Cart { clear = handler(() => {}) }
      return [removeUser, removeAll, new Cart()]`);
    const targets = [];
    before(bus, ["app.remove*", "Cart.clear"], ({ target }) => {
      targets.push(target);
      throw new Error("Denied");
    });
    for (const fn of [removeUser, removeAll, cart.clear]) assert.throws(fn, /Denied/);
    assert.equal(targets[2], cart);
  }));

test("a parameter list throws what it did, in every shape and under advice", async () => {
  const lists = [
    ...["limit = limit", "a = b, b", "{ a = b, b } = {}", "{ a } = a", "{ [b]: a } = {}, b"],
    ...["a, b = a", "{ a, b = a } = {}", "{ a }", "{}", "[a]", "[a] = []", "{ a: { b } }"],
  ];
  const shapes = [
    "function f(#) {}",
    "let f = (#) => {}",
    "function* f(#) {}",
    "const { f } = { f(#) {} }",
  ];
  function outcome(fn, args) {
    try {
      return void fn(...args);
    } catch (error) {
      // Bun quotes the source, which weaving has changed.
      return `${error.name}: ${error.message.replace(/ \((?:evaluating|near) .*/s, "")}`;
    }
  }
  function compare() {
    for (const source of shapes.flatMap((shape) => lists.map((list) => shape.replace("#", list)))) {
      for (const args of [[], [null], [1], [{}], [[]]]) {
        const [plain, rewritten] = [evaluate, load].map((run) => run(`${source}; return f`));
        assert.equal(outcome(rewritten, args), outcome(plain, args), `${source} on ${args}`);
      }
    }
  }
  compare();
  await onWovenBus((bus) => (passThrough(bus, []), compare()));
});

test("it gives the place, kind and parameters of each function", () => {
  const source = "class A {\n  static async *m(this: A, user, { x }, pin = 1, ...rest) {}\n}";
  const [{ path, line, kind, isStatic, isAsync, isGenerator, parameters, rest }] =
    rewrite(source, { path: "src/a.ts" }).functions;
  assert.deepEqual(
    [path, line, kind, isStatic, isAsync, isGenerator, parameters, rest],
    ["src/a.ts", 2, "method", true, true, true, ["user", null, "pin"], "rest"],
  );
});

test("names and lines come from the original of compiled code, and its helpers are left", () => {
  const source =
    "\n\nclass Users {\n  login(password) {}\n}\nconst check = (pin) => {};\nuse(Users, check)";
  const { code, map } = transformSync(source, {
    minify: true,
    keepNames: true,
    format: "iife",
    sourcemap: true,
  });
  const traced = new TraceMap(map);
  function locate(line, column) {
    const found = originalPositionFor(traced, { line, column });
    if (found.line) {
      return { path: "src/users.js", line: found.line, name: found.name ?? undefined };
    }
  }
  const { functions } = rewrite(code, { path: "dist/all.js", locate });
  assert.deepEqual(
    functions.map((
      { path, line, owner, name, parameters },
    ) => [path, line, owner, name, parameters])
      .slice(0, 1),
    [["src/users.js", 4, "Users", "login", ["password"]]],
  );
  assert.deepEqual(namesIn(transformSync(source, { keepNames: true }).code), [
    "Users.login",
    "check",
  ]);
});

test("a comment opts out what follows it, or the whole file", () => {
  const source = `
    // callweave-ignore: it runs in the page
    export function a() { function inner() {} }
    class B { /** callweave-ignore */ c() {} d() {} }
    run(/* callweave-ignore */ function e() {}, function f() {})`;
  assert.deepEqual(namesIn(source), ["B.d", "f"]);
  assert.ok(woven(source).includes("function a() { function inner() {} }"));
  const whole = `// callweave-ignore-file\n${source}`;
  assert.equal(woven(whole), whole);
});

test("a file that cannot be parsed comes back as it is, with the reason", () => {
  for (const source of ["function f( {", "\0", "[".repeat(100_000)]) {
    const { code, problem, functions } = rewrite(source, { path: "a.js" });
    assert.deepEqual([code, functions], [source, []]);
    assert.match(problem, /\(1:\d+\)|stack/i);
  }
});

test("code is rewritten once, even with a minifier in between", () => {
  const code = woven("export function f() {}");
  for (const again of [code, transformSync(code, { minify: true }).code]) {
    assert.ok(isRewritten(again));
    assert.equal(woven(again), again);
  }
});

test("woven code runs after a compiler that keeps names, with and without a bus", () => {
  const source = woven("function double(n) { return 2 * n } results.push(double(2), double.name)");
  const { code } = transformSync(source, { keepNames: true, minify: true, format: "iife" });
  const run = (globalObject) => {
    const results = [];
    new Function("results", "globalThis", code)(results, globalObject);
    return results;
  };
  assert.deepEqual(run({ Symbol }), [4, "double"]);
  return onWovenBus(() => assert.deepEqual(run(globalThis), [4, "double"]));
});

test("directives, a shebang, a byte order mark and line endings stay", () => {
  const code = woven(
    `#!/usr/bin/env node\r\n"use client"\r\nasync function f({ a }) { 'use server'\r\n}`,
  );
  assert.match(
    code,
    /^#!\/usr\/bin\/env node\r\n"use client";.*\r\nasync .*\{ 'use server';.*\r\n\}/,
  );
  assert.match(woven("function* g() { 'use memo' } g = g"), /\)\{"use memo";return/);
  assert.equal(load("\ufefffunction f() { return 1 }\rreturn f() // end"), 1);
});

test("both kinds of decorators parse", () => {
  assert.deepEqual(namesIn("export @a class A { @b accessor c = 1; @d m() {} }"), ["A.m"]);
  assert.deepEqual(namesIn("@a export class A { m(@b() c: number) {} }"), ["A.m"]);
});

test("a source map leads back to the line and column", () => {
  const source = "const f = ({ a } = {}) => fail(a);\nclass B { m() { fail() } }";
  const { code, map } = rewrite(source, { path: "a.js", sourceMap: true });
  source.split("\n").forEach((text, index) => {
    const place = { line: index + 1, column: code.split("\n")[index].indexOf("fail") };
    const { source, line, column } = originalPositionFor(new TraceMap(map), place);
    assert.deepEqual([source, line, column], ["a.js", index + 1, text.indexOf("fail")]);
  });
});

test("a stack has the lines and names that it had", () => {
  const source = `function outer({
      a = 1,
    } = {}) { return holder.middle() }
    const holder = {}; holder.middle = function () { return [inner()][0] };
    let inner = () => new Error().stack;
    return [outer()][0]`;
  const frames = (stack) =>
    stack.split("\n").slice(1, 3).map((frame) => /:(\d+):\d+\)?$/.exec(frame)[1]);
  const stack = load(source);
  assert.deepEqual(frames(stack), frames(evaluate(source)));
  assert.doesNotMatch(stack, /\$cw/);
});

test("a default stays on its line, in every shape", () => {
  const list = "(\n a,\n b = line(),\n { c = line(),\n d = line() } = {},\n e,\n ...f\n)";
  const source = `function plain${list} { line() } function* steps${list} { line() }
    function enclosed${list} { new.target; line() } function* both${list} { line() } both = both;
    plain(); steps().next(); enclosed(); both().next(); line()`;
  const linesOf = (code) => {
    const lines = [];
    evaluate(code, {
      line: () => lines.push(/:(\d+):\d+\)?$/.exec(new Error().stack.split("\n")[2])[1]),
    });
    return lines;
  };
  assert.deepEqual(linesOf(woven(source)), linesOf(source));
});

test("the text of a function or class runs where it is shipped to", async () => {
  const source =
    `function a({ x } = { x: 1 }) { const o = { m: () => x }; let n = () => o.m(); return n() }
    let b = async () => await 2; function* c(n = 3) { yield n }
    class D { #e() { return 4 } f() { return this.#e() } get g() { return this.f() } } return [a, b, c, D]`;
  const code = woven(source, { watch: true });
  for (const version of [code, transformSync(code, { minify: true }).code]) {
    const [a, b, c, D] = evaluate(version).map((fn) => evaluate(`"use strict"; return ${fn}`));
    assert.deepEqual([a(), await b(), ...c(), new D().g], [1, 2, 3, 4]);
  }
});

/** Writes woven modules, and imports the first. */
const importWoven = (files) =>
  inTemporaryFolder((folder) => {
    for (const [path, source] of Object.entries(files)) {
      writeFileSync(join(folder, path), woven(source, { path }));
    }
    return import(pathToFileURL(join(folder, Object.keys(files)[0])).href);
  });

test("a function that an import cycle calls before its module has started is advised", () =>
  onWovenBus(async (bus) => {
    const seen = [];
    passThrough(bus, [], seen);
    const { result } = await importWoven({
      "a.mjs": `export { result } from "./b.mjs";
        export function early() { const inner = () => new (class { m() { return 1 } })().m(); return inner() }`,
      "b.mjs": 'import { early } from "./a.mjs"; export const result = early();',
    });
    assert.deepEqual([result, seen], [1, ["early", "inner", "m"]]);
  }));

test("the exports of CommonJS can still be imported by name, and reading one is no call", () =>
  onWovenBus(async (bus) => {
    const seen = [];
    before(bus, "*", ({ method }) => void seen.push(method));
    const { all } = await importWoven({
      "main.mjs": `import { a, b } from "./literal.cjs"; import { c, d } from "./assigned.cjs";
        import { e } from "./compiled.cjs"; export const all = [a(), b(), c(), d(), e()];`,
      "literal.cjs": "function a() { return 1 } module.exports = { a, b() { return 2 } }",
      "assigned.cjs": `exports.c = () => 3; const inner = { d: () => 4 };
        Object.defineProperty(exports, "d", { enumerable: true, get: function () { return inner.d; } });`,
      "compiled.cjs":
        transformSync("export const e = () => 5", { format: "cjs", platform: "node" }).code,
    });
    assert.deepEqual([all, seen], [[1, 2, 3, 4, 5], [..."abcde"]]);
  }));
