import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { aspect } from "callweave";
import { validate, ValidationError } from "callweave/aspects";
import fc from "fast-check";
import * as v from "valibot";
import { z } from "zod";

const secret = "hunter2-Zq";
const methods = {
  login: (user, password) => [user, password],
  save: (input) => input,
  set: (key, value) => [key, value],
  getToken: (seed) => seed,
};

function failure(options, method, ...args) {
  try {
    aspect(methods, { use: [validate(options)] })[method](...args);
  } catch (error) {
    assert.ok(error instanceof ValidationError, String(error));
    return error;
  }
  assert.fail("the call passed");
}

const everything = (error) => inspect(error, { depth: null, showHidden: true });
const echoing = v.check(() => false, ({ input }) => `Not ${JSON.stringify(input)}`);
const refused = v.pipe(v.unknown(), echoing);

test("valibot's own messages lose the value, whatever its name, and there is no cause", () => {
  const schema = v.object({ a: v.number(), b: v.pipe(v.string(), v.email()), c: v.string() });
  const error = failure({ args: [schema] }, "save", { a: secret, b: secret });
  assert.deepEqual(error.issues.map(({ message }) => message), [
    "Invalid type: Expected number",
    "Invalid email",
    'Invalid key: Expected "c" but received undefined',
  ]);
  assert.ok(!everything(error).includes(secret));
  assert.ok(!("cause" in error));
});

test("a message that repeats a secret is masked", () => {
  const zodEcho = z.number({ error: ({ input }) => `Not "${input}"` });
  const shouted = v.pipe(v.string(), v.toUpperCase(), echoing);
  for (
    const error of [
      failure({ args: [undefined, refused] }, "login", "ada", secret),
      failure({ args: [undefined, zodEcho] }, "login", "ada", secret),
      failure({ args: [undefined, shouted] }, "login", "ada", secret),
      failure({ args: v.tuple([v.string(), refused]) }, "login", "ada", secret),
      failure({ args: [refused] }, "login", secret, secret),
      failure({ args: [undefined, refused] }, "set", "password", secret),
      failure({ args: [v.object({ apiKey: refused })] }, "save", { apiKey: secret }),
      failure({ args: [v.object({ iban: refused })], redact: ["iban"] }, "save", { iban: secret }),
      failure({ result: v.object({ token: refused }) }, "save", { token: secret }),
      failure({ result: refused }, "getToken", secret),
    ]
  ) assert.equal(error.issues[0].message, 'Not "***"');
  assert.equal(failure({ args: [refused] }, "save", "plain").issues[0].message, 'Not "plain"');
});

test("a secret far down a long array is masked too", () => {
  const rows = Array.from({ length: 300 }, (_, index) => ({ password: `${secret}-${index}x` }));
  const { issues } = failure({ args: [v.array(v.object({ password: refused }))] }, "save", rows);
  assert.deepEqual(issues.map(({ message }) => message), Array(300).fill('Not "***"'));
});

test("inside a secret, a path shows only the keys that the schema declares", () => {
  const tokens = { [secret]: "x" };
  const cases = [
    [v.record(v.string(), v.number()), tokens],
    [v.strictObject({}), tokens],
    [v.map(v.string(), v.number()), new Map([[secret, "x"]])],
    [v.map(v.any(), v.number()), new Map([[{ secret }, "x"]])],
    [v.set(v.number()), new Set([secret])],
  ].map(([schema, tokens]) => [v.object({ tokens: schema }), { tokens }]);
  for (const schema of [z.record(z.string(), z.number()), z.strictObject({})]) {
    cases.push([z.object({ tokens: schema }), { tokens }]);
  }
  for (const [schema, input] of cases) {
    const error = failure({ args: [schema] }, "save", input);
    assert.deepEqual(error.issues[0].path.slice(0, 2), ["input", "tokens"]);
    assert.ok(!everything(error).includes(secret), error.message);
  }
  for (const { object, string, optional } of [v, z]) {
    const schema = object({ credentials: optional(object({ user: string() })) });
    const { issues } = failure({ args: [schema] }, "save", { credentials: {} });
    assert.deepEqual(issues[0].path, ["input", "credentials", "user"]);
  }
});

test("a fixed message stays whole where a weak password is one of its words", () => {
  const message = "The password is too short";
  for (const schema of [v.pipe(v.string(), v.minLength(9, message)), z.string().min(9, message)]) {
    for (const password of ["short", "password"]) {
      const { issues } = failure({ args: [undefined, schema] }, "login", "ada", password);
      assert.deepEqual(issues, [{ path: ["password"], message }]);
    }
  }
});

test("no generated secret shows anywhere in the error", () => {
  const schemas = [v.number(), v.pipe(v.string(), v.uuid()), v.picklist(["a"]), refused, z.uuid()];
  const secrets = fc.string({ unit: "binary" }).map((text) => `${text}Zq7${text}Zq7`);
  fc.assert(
    fc.property(secrets, fc.constantFrom(...schemas), (password, schema) => {
      const error = failure({ args: [undefined, schema] }, "login", "ada", password);
      assert.ok(!everything(error).includes("Zq7"), error.message);
    }),
    { seed: 4, numRuns: 300 },
  );
});
