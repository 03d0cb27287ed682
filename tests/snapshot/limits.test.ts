import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshot, snapshotCall } from "callweave/snapshot";

const numbers = (length) => Array.from({ length }, (_, index) => index);

test("each limit leaves a visible cut", () => {
  assert.deepEqual(snapshot({ a: { b: [1], c: new Date(0) } }, { maxDepth: 2 }), {
    a: { b: "[Cut: Array]", c: "1970-01-01T00:00:00.000Z" },
  });
  assert.equal(snapshot("abcdef", { maxStringLength: 2 }), "ab…[4 more characters]");
  const two = (value) => snapshot(value, { maxEntries: 2 });
  assert.deepEqual(two(numbers(5)), [0, 1, "[3 more]"]);
  assert.deepEqual(two({ a: 1, b: 2, c: 3 }), { a: 1, b: 2, $more: 1 });
  assert.deepEqual(two(new Set(numbers(5))), { $type: "Set", values: [0, 1], $more: 3 });
  assert.equal(two(new Map(numbers(5).entries())).$more, 3);
  assert.equal(two(new Headers({ a: "1", b: "2", c: "3" })).$more, true);
});

test("a value that just fits is not cut", () => {
  const value = { a: "ab", b: [1, 2] };
  assert.deepEqual(snapshot(value, { maxDepth: 2, maxEntries: 2, maxStringLength: 2 }), value);
});

test("a cut never splits a surrogate pair", () => {
  assert.equal(snapshot("a😀b", { maxStringLength: 2 }), "a…[3 more characters]");
});

test("the total budget bounds a structure that shares its branches", () => {
  for (const leaf of ["x".repeat(500), 1 / 3, null, {}, new Map(), new Date(0), { token: "t" }]) {
    let value = leaf;
    for (let level = 0; level < 7; level++) value = new Array(100).fill(value);
    const text = JSON.stringify(snapshot(value));
    assert.ok(text.length > 20_000 && text.length < 72_000, `${text.length} characters`);
    assert.match(text, /\[\d+ more\]/);
  }
});

test("huge values come out small", () => {
  const huge = [
    new Array(2 ** 32 - 1),
    "x".repeat(50_000_000),
    new Uint8Array(50_000_000),
    Object("x".repeat(5_000_000)),
    { ["k".repeat(1_000_000)]: 1 },
    1n << 500_000n,
    Symbol("s".repeat(1_000_000)),
  ];
  for (const value of huge) assert.ok(JSON.stringify(snapshot(value)).length < 4200);
});

test("a long message leaves room for the stack's frames", () => {
  const { message, stack } = snapshot(new Error("x".repeat(10_000)));
  assert.match(message, /…\[5904 more characters\]$/);
  assert.match(stack, /limits\.test\.ts/);
});

test("every argument keeps its name after the budget is spent", () => {
  const fn = (big, id, other) => [big, id, other];
  const { args } = snapshotCall({ fn, args: [numbers(90), "u-7", {}] }, { maxTotalLength: 50 });
  assert.deepEqual([args.id, args.other], ["u-7", "[Cut: Object]"]);
});

test("wrong options are refused by name", () => {
  const cases = [
    [null, /options must be an object, got null/],
    [{ redacts: [] }, /may hold redact.*, got "redacts"/],
    [{ maxDepth: -1 }, /TypeError.*maxDepth must be a whole number, 0 or more, got -1/],
    [{ maxEntries: "5" }, /TypeError.*maxEntries .* got a string/],
    [{ maxStringLength: NaN }, /maxStringLength/],
    [{ redact: "iban" }, /redact must be an array, got a string/],
    [{ redact: [5] }, /redact takes keys, paths and RegExps, got 5/],
    [{ redact: ["a.**.b"] }, /"a.\*\*.b" in redact is no path/],
  ];
  for (const [options, message] of cases) assert.throws(() => snapshot(1, options), message);
  assert.throws(() => snapshotCall({ args: 5 }), /args must be an array, got 5/);
});
