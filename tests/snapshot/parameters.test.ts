import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshotCall } from "callweave/snapshot";
import fc from "fast-check";

// Evaluated from text, so that no compiler tidies the source first.
const namesOf = (source, count) =>
  Object.keys(snapshotCall({ fn: (0, eval)(source), args: new Array(count).fill(0) }).args);

const defaults = [
  "1",
  "f(1, 2)",
  "[1, { a: 2, b }]",
  `"),\\"("`,
  `'\\\\'`,
  "`),${f(`,${1, 2})`, { a: '}' })},`",
  "`$\\${,`",
  "/[/),]\\/,/g",
  "a / 2",
  "(a) / 2",
  "a++ / 2",
  "a.return / 2",
  "typeof /,\\)/",
  "(x, y) => { if (x) /[)}]/.test(y); return /,/; }",
  "function (x, y) { // ),\n }",
  "class { m(x, y) {} }",
  "1.5 /* , x) */",
  "a ? /\\(/ : `(`",
];
const forms = [
  (list) => `(function (${list}) {})`,
  (list) => `(async function* named /* ( */ (${list}) {})`,
  (list) => `((${list}) => 1)`,
  (list) => `(async(${list})=>{})`,
  (list) => `({ class(${list}) {} }).class`,
  (list) => `({ "a(b"(${list}) {} })["a(b"]`,
  (list) => `({ async *[((x, y) => "m")(1, 2)](${list}) {} }).m`,
  (list) => `(class { static #m(${list}) {} static m = this.#m }).m`,
];

test("parameter names survive any mix of defaults, comments and patterns", () => {
  const parameter = fc.record({
    pattern: fc.constantFrom("", "", "{ p#, q#: [r#] = [] }", "[s#, , t#]"),
    initial: fc.option(fc.constantFrom(...defaults)),
    comment: fc.constantFrom("", "/* x, (y */", "// z), `\n"),
  });
  const list = fc.array(parameter, { minLength: 1, maxLength: 5 });
  const property = fc.property(
    list,
    fc.constantFrom(...forms),
    fc.boolean(),
    (all, form, comma) => {
      const texts = all.map(({ pattern, initial, comment }, index) =>
        `${comment} ${(pattern || "name#").replaceAll("#", index)}${initial ? ` = ${initial}` : ""}`
      );
      assert.deepEqual(namesOf(form(texts.join() + (comma ? "," : "")), all.length + 1), [
        ...all.map(({ pattern }, index) => `${pattern ? "arg" : "name"}${index}`),
        `arg${all.length}`,
      ]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

test("arrows without parentheses, escapes and rest patterns are read", () => {
  assert.deepEqual(namesOf("id => f(other)", 1), ["id"]);
  assert.deepEqual(namesOf("async id => f(other)", 1), ["id"]);
  assert.deepEqual(namesOf("async => 1", 1), ["async"]);
  assert.deepEqual(namesOf("(ma\\u00df, \\u{3c0}) => 1", 2), ["maß", "π"]);
  assert.deepEqual(namesOf("(id, ...[x, y]) => 1", 3), ["id", "arg1", "arg2"]);
  assert.deepEqual(namesOf("(id, __proto__) => 1", 2), ["id", "__proto__"]);
});

test("a class gives the names of its constructor", () => {
  const source = "(class A extends (Object) { m(x) { f(y) } constructor(user, id) { super() } })";
  assert.deepEqual(namesOf(source, 2), ["user", "id"]);
  assert.deepEqual(namesOf("(class { m(x) {} })", 1), ["arg0"]);
});

test("an async method compiled for an old target keeps its names", () => {
  const sources = [
    "(function (user_1) { return __awaiter(this, arguments, void 0, function* (user, id = 1) {}) })",
    "(function (_0, _1) { return __async(this, arguments, function* (user, id = 1) {}) })",
  ];
  for (const source of sources) assert.deepEqual(namesOf(source, 2), ["user", "id"]);
});

test("a constructor is told from members that look like one, at any place in its class", () => {
  const members = [
    "static constructor(x) {}",
    "copy = () => new this.constructor(x);",
    "run() { return f.apply(this, arguments) }",
    `long() { ${"f();".repeat(20_000)} }`,
  ];
  for (const member of members) {
    assert.deepEqual(namesOf(`(class { ${member} "constructor"(a, b) {} })`, 2), ["a", "b"]);
  }
});

test("a class that hands its arguments on has the names of the constructor that it inherits", () => {
  const base = "class Base { constructor(user, id) {} }";
  const sources = [
    `(class extends (class extends (${base}) {}) {})`,
    `(class extends (${base}) { constructor(...args) { super(...args) } })`,
    `(class extends (${base}) { constructor() { super(...arguments) } })`,
    `(class extends new Proxy(${base}, {}) {})`,
    `(new Proxy(${base}, {}))`,
    `{ const Old = function () { Base.apply(this, arguments) };
       Object.setPrototypeOf(Old.prototype, (${base}).prototype); Old }`,
  ];
  for (const source of sources) assert.deepEqual(namesOf(source, 2), ["user", "id"], source);
  assert.deepEqual(namesOf(`(class Base extends (${base}) { constructor(own) {} })`, 1), ["own"]);
});
