// Secrets that no key or parameter names.
import assert from "node:assert/strict";
import { test } from "node:test";
import { stop, transform } from "esbuild";
import { snapshot, snapshotCall } from "callweave/snapshot";

const callOf = (target, method, ...args) =>
  snapshotCall({ fn: target[method], target, method, args });
const shown = (...call) => Object.values(callOf(...call).args);
const evaluate = (source) => new Function(`return ${source}`)();

test("after a minifier every text is masked, and that of a login also where it is repeated", async () => {
  const source = `export class Users {
    async login(user, password) { return [user, password]; }
    wrapped(...args) { return args; }
    rename(id, name, details, ...notes) { return [id, name, details, notes]; }
  }`;
  const { code } = await transform(source, { minify: true, format: "iife", globalName: "built" });
  await stop();
  const users = new (new Function(`${code};return built`)().Users)();
  assert.deepEqual(shown(users, "login", "ada", "hunter2"), ["***", "***"]);
  assert.equal(callOf(users, "login", "ada", "hunter2").snapshot("no hunter2"), "no ***");
  assert.deepEqual(shown(users, "wrapped", "hunter2", 3), ["***", 3]);
  const rename = callOf(users, "rename", 7, "Lovelace", { city: "London" }, "first");
  assert.deepEqual(Object.values(rename.args), [7, "***", { city: "London" }, ["***"]]);
  assert.deepEqual(rename.snapshot({ name: "Lovelace" }), { name: "Lovelace" });
});

test("short names that a person wrote are not taken for a minifier's", () => {
  const texts = evaluate("{join(a,b){return a+b},wrap(text){return text}}");
  assert.deepEqual(shown(texts, "join", "x", "y"), ["x", "y"]);
  assert.deepEqual(shown(evaluate("{find(id){return id}}"), "find", "u-7"), ["u-7"]);
});

test("a text of unknown name is masked where the method speaks of credentials", () => {
  const target = {
    login: (...args) => args,
    signIn: ([user, password]) => [user, password],
    changePassword: Math.max,
    search: (...args) => args,
    register: (email, plan) => [email, plan],
  };
  assert.deepEqual(shown(target, "login", "ada", "hunter2", 3), ["***", "***", 3]);
  assert.deepEqual(shown(target, "signIn", ["ada", "hunter2"]), [["***", "***"]]);
  assert.deepEqual(shown(target, "changePassword", 7, "hunter2"), [7, "***"]);
  assert.deepEqual(shown(target, "search", "kettle"), ["kettle"]);
  assert.deepEqual(shown(target, "register", "ada@example.com", "free"), [
    "ada@example.com",
    "free",
  ]);
});

test("a value is masked where a sibling names a secret", () => {
  const cases = (value) => [
    { field: "password", oldValue: value, newValue: value, userId: "u-7" },
    { op: "replace", path: "/login/password", value },
    { Name: "/shop/db/password", Value: value, Version: 3 },
    { path: ["user", "apiKey"], from: value, to: value },
    { feld: "password", alt: value, neu: value, changedBy: "u-7" },
    { type: "password", value, temporary: false },
  ];
  for (const [index, each] of cases("hunter2").entries()) {
    assert.deepEqual(snapshot(each), cases("***")[index]);
  }
  assert.equal(snapshot({ column: "iban", was: "DE02" }, { redact: ["iban"] }).was, "***");
  assert.equal(snapshot(new URLSearchParams({ name: "token", value: "t" })).value, "***");
});

test("a secret's name as a kind, a route or an everyday word masks nothing", () => {
  const ordinary = [
    { template: "password-reset", to: "ada@example.com" },
    { grant_type: "password", username: "ada7" },
    { result: "pass", value: 80, student: "s-17" },
    { path: "/auth/token", method: "POST", agent: "curl/8.1" },
    { field: "password", message: "Too short" },
    { name: "tokenCache", region: "eu-1" },
    { op: "replace", path: "/password/hint", value: "first pet" },
  ];
  for (const each of ordinary) assert.deepEqual(snapshot(each), each);
});

test("a database's error shows only those bound strings that the call shows", () => {
  const call = snapshotCall({ args: ["ada"] });
  const sql = (hash) => `insert into t (name, hash, n) values ('ada', '${hash}', 3)`;
  const failure = (hash) =>
    Object.assign(new Error(`${sql(hash)} - Unknown column 'n' in 'field list'`), {
      sql: sql(hash),
      parameters: { name: "ada", hash, count: 3 },
    });
  const { message, sql: statement, parameters } = call.snapshot(failure("9f86"));
  assert.deepEqual([message, statement], [failure("***").message, sql("***")]);
  assert.deepEqual(parameters, { name: "ada", hash: "***", count: 3 });
  assert.deepEqual(snapshot({ sql: sql("9f86") }), { sql: sql("9f86") });
  assert.equal(
    snapshot(new Error("Please select 'yes' or 'no'")).message,
    "Please select 'yes' or 'no'",
  );
});

test("an OAuth code and a bot's token are masked in a URL, however short", () => {
  assert.equal(
    snapshot("https://app.test/cb?code=abc123&state=1"),
    "https://app.test/cb?code=***&state=1",
  );
  assert.equal(
    snapshot("https://chat.test/bot123456789:AAHdq/send"),
    "https://chat.test/bot***/send",
  );
  const address = "https://geo.test/find?state=CA&code=94110";
  assert.equal(snapshot(address), address);
});

test("a password is masked in any Redis command", () => {
  const cases = (value) => [
    ["auth", value],
    ["HSET", "user:7", "name", "ada", "password", value],
    ["setex", "reset-token:7", 60, value],
    { command: { name: "hset", args: ["user:7", "password", value] } },
    `HSET user:7 name ada password ${value}`,
    `1.5 [0 127.0.0.1:5] "hset" "user:7" "password" "${value}"`,
    `ERR unknown command 'HSETT', with args beginning with: 'user:7' 'password' '${value}' `,
  ];
  for (const [index, each] of cases("hunter2").entries()) {
    assert.deepEqual(snapshot(each), cases("***")[index]);
  }
  const { args } = snapshotCall({ method: "setex", args: ["token:7", 60, "hunter2"] });
  assert.deepEqual(Object.values(args), ["token:7", 60, "***"]);
  const rules = snapshotCall({ method: "aclSetUser", args: ["app", ["on", ">hunter2"]] });
  assert.deepEqual(Object.values(rules.args), ["app", "***"]);
});

test("so is the text that is looked up under a secret's name", () => {
  const result = (method, ...args) => snapshotCall({ method, args }).snapshot("hunter2");
  assert.deepEqual([result("get", "db.password"), result("hGet", "user:7", "token")], [
    "***",
    "***",
  ]);
  assert.deepEqual([result("get", "db.host"), result("label", "password")], ["hunter2", "hunter2"]);
});
