import assert from "node:assert/strict";
import { test } from "node:test";
import { pointcut } from "callweave/pointcut";
import { assertRefused, runsOn, selectsName } from "./setup.ts";

test("a malformed expression points at its column", () => {
  assertRefused("▸", /expected a designator.*got the end/);
  assertRefused("▸find*", /no designator and no named pointcut/);
  assertRefused("▸exectuion(* *(..))", /There are: execution, within/);
  assertRefused("execution(* *(..)▸", /expected "\)", got the end/);
  assertRefused("execution(* find▸)", /parameters/);
  assertRefused("execution(▸find(..))", /return type, then a space/);
  assertRefused("execution(*▸(..))", /method name/);
  assertRefused("execution(* *(string ▸name))", /expected "," or "\)", got "name"/);
  assertRefused("within(a) ▸& within(b)", /expected "&&"/);
  assertRefused("within(a) ▸within(b)", /expected "&&"/);
  assertRefused("within(a) && ▸", /got the end/);
  assertRefused("(within(a)▸", /expected "\)"/);
  assertRefused("within(a)▸)", /got "\)"/);
  assertRefused("within(▸)", /expected a type/);
  assertRefused("within(▸..A)", /start with a dot/);
  assertRefused("within(a..▸)", /after the dot/);
  assertRefused("within(a▸...B)", /no wildcard/);
  assertRefused("args(number,▸)", /expected a type/);
  assertRefused('@annotation(▸"admin")', /expected a tag/);
  assertRefused("▸constructor()", /no designator/);
});

test("the error shows the place, and the line where there are several", () => {
  assert.throws(() => pointcut("within(a)\r\n\t&& bean()"), {
    message: 'Cannot read the pointcut at line 2, column 10: expected a name, got ")"\n' +
      "   && bean()\n           ^",
  });
});

test("the error stays short, and shows control characters as text", () => {
  assert.throws(
    () => pointcut("bean(a) || ".repeat(500) + "\x1b[2J" + "x".repeat(500)),
    ({ message }) => message.length < 400 && !message.includes("\x1b") && /5501/.test(message),
  );
});

test("wrong options are refused", () => {
  assert.throws(() => pointcut(/find/), /expression must be a string/);
  assert.throws(() => pointcut("a()", { a: "bean(a)" }), /options may hold named, got "a"/);
  assert.throws(() => pointcut("a()", { named: new Map() }), /named must be a plain object/);
  assert.throws(() => pointcut("a()", { named: { a: 1 } }), /expression or a predicate, got 1/);
  assert.throws(() => pointcut("a()", { named: { within: "bean(a)" } }), /no designator/);
});

test("a named pointcut is one operand, and may be a predicate or another pointcut", () => {
  const named = {
    either: "bean(a) || bean(b)",
    isB: pointcut("bean(b)"),
    isShort: ({ name }) => name.match(/^.$/),
  };
  assert.ok(!selectsName("either() && isB()", "a", named));
  assert.ok(selectsName("either() && isB() && isShort()", "b", named));
  assert.ok(selectsName("isShort() || isB()", "c", named));
  assert.ok(!selectsName("!either()", "b", named));
});

test("a circle or a mistake among named pointcuts is refused, even where unused", () => {
  const named = { a: "b()", b: "bean(x) && c()", c: "b()" };
  assert.throws(() => pointcut("a()", { named }), /circle: b -> c -> b/);
  assert.throws(() => pointcut("bean(x)", { named: { a: "bean(" } }), /"a" at column 6/);
});

test("length and nesting are limited", () => {
  assert.ok(selectsName("bean(x) || ".repeat(900) + "bean(a)", "a"));
  assert.throws(() => pointcut(" ".repeat(10_000) + "bean(a)"), /over 10000 characters/);
  assert.ok(selectsName("(".repeat(64) + "bean(a)" + ")".repeat(64), "a"));
  for (const open of ["(", "!", "not ", "cflow("]) {
    assert.throws(() => pointcut(open.repeat(1000)), /more than 64 deep/);
  }
  for (const open of ["(", "!", "@a ", "@("]) {
    assert.throws(() => pointcut("within(" + open.repeat(1000)), SyntaxError);
  }
  assert.throws(() => pointcut(`args(int${"[]".repeat(9)})`), /8 dimensions/);
});

test("named pointcuts that double each other are refused", () => {
  const named = { p0: "bean(a)" };
  for (let level = 1; level < 50; level++) {
    named[`p${level}`] = `p${level - 1}() && p${level - 1}()`;
  }
  assert.throws(() => pointcut("p49()", { named }), /over 100000 characters/);
});

// With exponential backtracking, none of these would ever end.
test("matching does not backtrack exponentially", () => {
  assert.ok(!selectsName(`bean(${"*a".repeat(200)}b)`, "a".repeat(2000)));
  assert.ok(!selectsName(`within(${"a..".repeat(200)}b)`, "a.".repeat(2000) + "a"));
  assert.ok(!runsOn(`args(${".., number, ".repeat(200)}string)`, Array(2000).fill(1)));
});

test("a pointcut prints as its expression", () => {
  assert.equal(`${pointcut("\n bean(a)\n   || bean(b) ")}`, "bean(a) || bean(b)");
});
