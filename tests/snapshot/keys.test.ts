import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshot } from "callweave/snapshot";

const words = (text) => text.trim().split(/\s+/);

test("secrets are masked in any spelling", () => {
  const keys = words(`
    password Password PASSWORD PaSsWoRd pass_word newPassword new-password password2 PGPASSWORD
    passwordHash password_confirmation passwd pwd PWD userPwd oldpwd pw pass smtpPass DB_PASS
    passphrase API_KEY apiKey x-api-key APIKey authorization Proxy-Authorization cookie Set-Cookie
    token tokens accessToken refresh_token csrftoken secret clientSecret AWS_SECRET_ACCESS_KEY
    privateKey credentials auth basicAuth sessionId jwt otp pin cvv ssn cardNumber user[password]
    privKey hmacKey preSharedKey psk pfx Ocp-Apim-Subscription-Key code_verifier client_assertion
    connect.sid resetCode verificationCode securityAnswer ccNumber card_no pinNumber DBPASS psw
    passConfirm minIoSecretKey MAX_MIND_LICENSE_KEY
  `);
  for (const key of keys) assert.deepEqual(snapshot({ [key]: "v" }), { [key]: "***" });
});

test("look-alikes stay", () => {
  const keys = words(`
    author authorId authority authProvider passenger passport compass bypass passed passRate
    tokenizer secretary keyboard key primaryKey publicKey monkey shipping spinner mapping session
    tokenCount maxTokens input_tokens token_type passwordChangedAt hasPassword passwordless
    cardNotes accNumber hasApiKey maxCookieSize minPasswordLength numTokens overpass
  `);
  for (const key of keys) assert.deepEqual(snapshot({ [key]: "v" }), { [key]: "v" });
});

test("a secret is masked at any depth, whatever its type", () => {
  assert.deepEqual(snapshot([{ a: [{ token: { deep: "x" }, pin: 1234, pwd: null }] }]), [
    { a: [{ token: "***", pin: "***", pwd: "***" }] },
  ]);
});

test("secrets are masked in Map, Headers, FormData, query parameters, errors and toJSON", () => {
  const form = new FormData();
  form.append("password", "s3cret-a");
  form.append("tag", "x");
  form.append("tag", "y");
  const [map, headers, data, query, error, json] = snapshot([
    new Map([["apiKey", "s3cret-b"]]),
    new Headers({ authorization: "s3cret-c", accept: "*/*" }),
    form,
    new URLSearchParams("token=s3cret-d"),
    Object.assign(new Error("no"), { token: "s3cret-e" }),
    { toJSON: () => ({ password: "s3cret-f" }) },
  ]);
  assert.deepEqual(map.entries, [["apiKey", "***"]]);
  assert.deepEqual(headers, { $type: "Headers", accept: "*/*", authorization: "***" });
  assert.deepEqual(data, { $type: "FormData", password: "***", tag: ["x", "y"] });
  assert.deepEqual([query.token, error.token, json.password], ["***", "***", "***"]);
});

test("a value is masked by the name beside it", () => {
  assert.deepEqual(snapshot(["Host", "a", "Cookie", "b", "Accept", "c"]), [
    ...["Host", "a", "Cookie", "***", "Accept", "c"],
  ]);
  assert.deepEqual(snapshot([["token", "abcdefgh"]]), [["token", "***"]]);
  assert.deepEqual(snapshot(["db", "--password", "b"]), ["db", "--password", "***"]);
  assert.deepEqual(snapshot({ name: "X-Api-Key", value: "v" }), {
    name: "X-Api-Key",
    value: "***",
  });
  assert.deepEqual(snapshot(["id", "password", "email"]), ["id", "password", "email"]);
});

test("a value is masked by its name in the pairs of AWS and of validators", () => {
  assert.equal(snapshot({ Name: "DB_PASSWORD", Value: "v" }).Value, "***");
  assert.equal(snapshot({ Key: "team", Value: "v" }).Value, "v");
  for (const key of ["property", "param"]) {
    assert.equal(snapshot({ [key]: "password", value: "v" }).value, "***");
  }
});

test("the private members of a JSON Web Key are masked", () => {
  const members = Object.fromEntries(words("d p q dp dq qi k").map((key) => [key, "private"]));
  const key = snapshot({ kty: "RSA", n: "public", ...members });
  assert.deepEqual(Object.values(key), ["RSA", "public", ...Array(7).fill("***")]);
  assert.deepEqual(snapshot(members), members);
});

test("redact adds keys in any spelling, and keeps the defaults", () => {
  const value = { a: { birth_date: 1, BirthDate: 2, birth: 3 }, token: 4, q: "?birth-date=5" };
  assert.deepEqual(snapshot(value, { redact: ["birthDate"] }), {
    a: { birth_date: "***", BirthDate: "***", birth: 3 },
    token: "***",
    q: "?birth-date=***",
  });
});

test("redact takes paths, with * for any one key or index", () => {
  const value = { shop: { cards: [{ number: "a", id: 1 }] }, number: "b" };
  const expected = { shop: { cards: [{ number: "***", id: 1 }] }, number: "b" };
  const paths = words(`
    shop.cards.*.number cards.0.number cards[*].number cards.number *.cards.*.num* **.cards.number
  `);
  for (const path of paths) assert.deepEqual(snapshot(value, { redact: [path] }), expected, path);
  assert.deepEqual(snapshot(value, { redact: ["shop.number", "cards.1.number"] }), value);
  assert.deepEqual(snapshot({ m: new Map([["k", 1]]) }, { redact: ["m.k"] }).m.entries, [
    ["k", "***"],
  ]);
});

test("a RegExp in redact is tested on each key afresh", () => {
  assert.deepEqual(snapshot({ x_a: 1, x_b: 2, y: 3 }, { redact: [/^x_/gy] }), {
    x_a: "***",
    x_b: "***",
    y: 3,
  });
});

test("a change to the redact array takes effect", () => {
  const redact = ["a"];
  snapshot({}, { redact });
  redact[0] = "b";
  assert.deepEqual(snapshot({ a: 1, b: 2 }, { redact }), { a: 1, b: "***" });
});

test("a message that redact masks is masked in the stack too", () => {
  const { stack } = snapshot(new Error("private words"), { redact: ["message"] });
  assert.match(stack, /^Error: \*\*\*\n/);
});
