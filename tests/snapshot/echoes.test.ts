import assert from "node:assert/strict";
import { test } from "node:test";
import { Buffer } from "node:buffer";
import { snapshot, snapshotCall } from "callweave/snapshot";

const login = (user, password) => [user, password];
const withPassword = (password, options) =>
  snapshotCall({ fn: login, args: ["ada", password] }, options);

test("an error's message, stack, cause and fields do not echo a masked argument", () => {
  const cause = new Error("hunter2 was refused");
  const error = Object.assign(new Error("bad: hunter2!", { cause }), { input: ["hunter2"] });
  const json = withPassword("hunter2").snapshot(error);
  assert.doesNotMatch(JSON.stringify(json), /hunter2/);
  assert.deepEqual([json.message, json.cause.message], ["bad: ***!", "*** was refused"]);
  assert.match(json.stack, /^Error: bad: \*\*\*!\n.*echoes\.test\.ts/s);
});

test("a result does not echo one, as a value, a key or a number", () => {
  assert.deepEqual(withPassword("hunter2-long").snapshot({ "hunter2-long": "xhunter2-longx" }), {
    "***": "x***x",
  });
  assert.deepEqual(withPassword(4711).snapshot([4711, "got 4711", 47]), ["***", "got ***", 47]);
});

test("encoded echoes are masked", () => {
  const password = 'p@ss "wörd"/(1)';
  const echoes = [
    encodeURIComponent(password),
    encodeURI(password),
    new URLSearchParams({ q: password }).toString().slice(2),
    JSON.stringify(password).slice(1, -1),
  ];
  for (const echo of echoes) assert.equal(withPassword(password).snapshot(`<${echo}>`), "<***>");
  assert.equal(withPassword("\ud800 half").snapshot("a \ud800 half 5%"), "a *** 5%");
});

test("a very short secret is masked only as a word of its own", () => {
  assert.equal(withPassword("a").snapshot("bad value 'a', %22a%22"), "bad value '***', %22***%22");
  assert.equal(withPassword("").snapshot("no change"), "no change");
  assert.equal(withPassword(" ").snapshot("no change"), "no change");
});

test("a weak password does not wipe out keys and error names", () => {
  assert.deepEqual(withPassword("password").snapshot({ password: "x" }), { password: "***" });
  assert.deepEqual(withPassword("name").snapshot({ name: "Ada" }), { name: "Ada" });
  assert.equal(withPassword("Error").snapshot(new Error("x")).name, "Error");
});

test("a secret across a cut leaves nothing of itself", () => {
  for (const secret of ["ZZ-Q", "ZQ".repeat(1000)]) {
    for (let maxStringLength = 0; maxStringLength < 16; maxStringLength++) {
      const text = withPassword(secret, { maxStringLength }).snapshot(`value ${secret} is wrong`);
      assert.doesNotMatch(text, /[ZQ]/);
    }
  }
});

test("secrets that overlap are both masked in full", () => {
  const call = snapshotCall({ args: [{ token: "abcdef", secret: "defghi" }] });
  assert.equal(call.snapshot("-abcdefghi-"), "-***-");
});

test("what a masked object holds is masked, but not its small numbers", () => {
  const credentials = { version: 1, keys: new Map([["live", ["k-12345"]]]) };
  const call = snapshotCall({ args: [{ credentials }] });
  assert.deepEqual(call.snapshot(["k-12345 failed", 1, credentials]), ["*** failed", 1, "***"]);
});

test("the telling part of a header, a URL or a Buffer is masked", () => {
  const headers = { authorization: "Bearer abcdefgh", cookie: "a=1; sid=ijklmnop" };
  const call = snapshotCall({
    args: [headers, "db://u:q%40rst@h", { secret: Buffer.from("uvwx") }],
  });
  assert.equal(call.snapshot("abcdefgh ijklmnop q@rst uvwx 75767778"), "*** *** *** *** ***");
});

test("one argument does not echo another, whichever comes first", () => {
  const fn = (before, password, after) => [before, password, after];
  assert.deepEqual(snapshotCall({ fn, args: ["is a b&c", "a b&c", ["a%20b%26c"]] }).args, {
    before: "is ***",
    password: "***",
    after: ["***"],
  });
  assert.deepEqual(snapshot({ note: "hunter2", url: "db://u:hunter2@h" }).note, "***");
});

test("an error keeps its echo masked for callers that never saw the secret", () => {
  const error = new Error("hunter2 is wrong");
  withPassword("hunter2").snapshot(error);
  assert.doesNotMatch(JSON.stringify(snapshot(new Error("outer", { cause: error }))), /hunter2/);
});

test("one call's secrets are not masked in another", () => {
  const shared = new Error("refused");
  withPassword("hunter2").snapshot(shared);
  assert.equal(withPassword("other").snapshot([shared, "hunter2"])[1], "hunter2");
});
