import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, describeMethods, onCall } from "callweave";
import { pointcut } from "callweave/pointcut";
import { assertRefused, runsOn } from "./setup.ts";

class Account {}
class Savings extends Account {}

test("each type takes its values and no others", () => {
  const values = {
    whole: 1,
    half: 0.5,
    text: "ab",
    flag: false,
    big: 1n,
    mark: Symbol(),
    fn() {},
    none: null,
    unset: undefined,
    plain: {},
    numbers: [1, 2],
    mixed: [1, "a"],
    date: new Date(),
    map: new Map(),
    account: new Account(),
    savings: new Savings(),
  };
  for (
    const [type, expected] of Object.entries({
      "number": "whole half",
      "double": "whole half",
      "int": "whole",
      "java.lang.Long": "whole big",
      "string": "text",
      "java.lang.String": "text",
      "boolean": "flag",
      "bigint || symbol || function": "big mark fn",
      "null || undefined": "none unset",
      "object": "plain numbers mixed date map account savings",
      "Object": Object.keys(values).join(" "),
      "java.util.List": "numbers mixed",
      "number[]": "numbers",
      "java.util.Date || Map": "date map",
      "Account": "account savings",
      "com.xyz.Account": "account savings",
      "Sav*": "savings",
      "Account && !Savings": "account",
      "com.xyz..*": "",
    })
  ) {
    const taken = Object.keys(values).filter((name) => runsOn(`args(${type})`, [values[name]]));
    assert.equal(taken.join(" "), expected, type);
  }
});

test("* is one argument and .. is any number, anywhere in the list", () => {
  assert.ok(runsOn("args()", []));
  assert.ok(!runsOn("args()", [undefined]));
  assert.ok(!runsOn("args(*)", [1, 2]));
  assert.ok(runsOn("args(number, ..)", [1]));
  assert.ok(runsOn("args(.., string)", ["a", 1, "b"]));
  assert.ok(runsOn("args(.., number, string, ..)", [1, 2, "a", 3]));
  assert.ok(!runsOn("args(.., string, number, ..)", [1, 2, "a"]));
});

test("a misspelled type is refused", () => {
  assertRefused("args(*, ▸strng)", /"strng" is not a type/);
  assertRefused("args(String▸...)", /no wildcard/);
});

test("a listener is told only of the calls that fit", () => {
  const users = aspect({ find: (key) => key });
  const heard = [];
  onCall(users, pointcut("!args(string)"), { return: ({ result }) => heard.push(result) });
  for (const key of [1, "ada", 2]) users.find(key);
  assert.deepEqual(heard, [1, 2]);
});

test("what the method alone settles is not asked on each call", () => {
  const selector = pointcut("execution(* a()) || args(number) && execution(* b(..))");
  const use = [{ pointcut: selector, before() {} }];
  const methods = describeMethods(aspect({ a() {}, b() {}, c() {} }, { use }));
  assert.deepEqual(methods.map(({ advice }) => advice[0]?.conditional), [false, true, undefined]);
});
