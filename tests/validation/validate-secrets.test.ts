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
});

test("a computed message loses the input under any name, in any form", () => {
  const message = (schema, input) => failure({ args: [schema] }, "save", input).issues[0].message;
  const saying = (say) => z.any().refine(() => false, { error: ({ input }) => say(input) });
  assert.equal(message(refused, "plain"), 'Not "***"');
  assert.equal(message(refused, { a: [1234, 'x"y'] }), 'Not {"***":[***,"***"]}');
  assert.equal(message(saying((text) => `No:${text.trim().toUpperCase()}`), " ab "), "No:***");
  assert.equal(message(saying((bytes) => `No ${bytes}`), Buffer.from(secret)), "No ***");
  assert.equal(message(saying((text) => `No ${text}`), secret.repeat(500)), "No ***…");
  assert.equal(message(saying(() => "Say a name"), "s"), "Say a name");
  const many = Array.from({ length: 5000 }, (_, index) => `${secret}${index}`);
  assert.equal(message(saying((all) => JSON.stringify(all.toReversed())), many), "Invalid value");
  const pair = z.object({ a: z.string(), b: z.string() }).superRefine(({ a }, context) =>
    context.addIssue({ code: "custom", path: ["b"], message: `Differs from ${a}` })
  );
  assert.equal(message(pair, { a: secret, b: "x" }), "Differs from ***");
});

test("the libraries' own messages and ordinary keys stay readable", () => {
  const rows = [{ status: "open" }, { status: "shut" }];
  const zodRows = z.array(z.object({ status: z.enum(["open", "paid"]) }));
  assert.match(
    failure({ args: [zodRows] }, "save", rows).message,
    /"open"\|"paid" \(at input\[1\]/,
  );
  assert.match(
    failure({ args: [z.strictObject({})] }, "save", { colour: "red" }).message,
    /"colour"/,
  );
  assert.match(
    failure({ args: [zodRows] }, "save", [{ status: "Open" }]).message,
    /"open"\|"paid"/,
  );
  assert.match(failure({ args: [z.number().positive()] }, "save", 0).message, / >0 /);
  const id = "0b0f3c52-7d1e-4c8a-9a55-2f6f0f1f3e11";
  const keys = ["tea", id, "shippingAddressPostalCode", "k3Jd9sLq0Zx8Vb7Nm6Tt5Rr4", "EMP-1"];
  const { issues } = failure(
    { args: [v.record(v.string(), v.number())], redact: [{ value: /EMP-\d/ }] },
    "save",
    Object.fromEntries(keys.map((key) => [key, "x"])),
  );
  assert.deepEqual(issues.map(({ path }) => path[1]), [...keys.slice(0, 3), "***", "***"]);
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
