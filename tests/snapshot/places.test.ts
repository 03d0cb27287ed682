import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshot, snapshotCall } from "callweave/snapshot";
import { drizzle } from "drizzle-orm/node-postgres";
import { pgTable, text } from "drizzle-orm/pg-core";
import fc from "fast-check";
import pg from "pg";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { alnum, bcrypt, card, hex } from "./samples/labels.ts";
import { forEachRule, heldOut, heldOutCalls, logged, score, tuning } from "./samples/mod.ts";

const argsOf = (fn, ...args) => snapshotCall({ fn, args }).args;

test("each rule masks its samples, whatever values are drawn", () => {
  for (let seed = 1; seed <= 10; seed++) {
    assert.deepEqual(score(forEachRule, snapshot, seed).leaked, []);
  }
});

test("no more samples are missed than when docs/snapshots.md got its figures", () => {
  const parts = [[tuning, snapshot, 7, 41], [heldOut, snapshot, 3, 6], [
    heldOutCalls,
    logged,
    3,
    9,
  ]];
  for (const [samples, show, mayLeak, mayLose] of parts) {
    const { leaked, lost } = score(samples, show);
    assert.ok(leaked.length <= mayLeak, `${leaked.length} secrets are shown`);
    assert.ok(lost.length <= mayLose, `${lost.length} ordinary values are lost`);
  }
});

test("the score notices a leak and a loss", () => {
  const samples = { one: () => ({ note: `was ${bcrypt()}`, count: 1 }) };
  const count = ({ leaked, lost }) => [leaked.length, lost.length];
  assert.deepEqual(count(score(samples, (value) => value)), [1, 0]);
  assert.deepEqual(count(score(samples, () => "***")), [0, 2]);
});

test("PostgreSQL's and Drizzle's own errors show no hash or password", needsPostgres, async () => {
  const server = await startPostgres();
  const client = new pg.Client(server.url);
  try {
    await client.connect();
    await client.query("create table users (name text not null, email text, password text)");
    const row = ["ada@example.com", bcrypt()];
    const failure = await client.query("insert into users values (null, $1, $2)", row)
      .catch((error) => error);
    const call = snapshotCall({ args: [{ email: row[0] }] });
    assert.equal(
      call.snapshot(failure).detail,
      "Failing row contains (null, ada@example.com, ***).",
    );
    assert.equal(snapshot(failure).detail, "Failing row contains (null, ***, ***).");

    const users = pgTable("users", { name: text(), email: text(), password: text() });
    const insert = drizzle(client).insert(users).values({ email: row[0], password: "hunter2" });
    const json = call.snapshot(await insert.catch((error) => error));
    assert.deepEqual(json.params, ["ada@example.com", "***"]);
    assert.doesNotMatch(JSON.stringify(json), /hunter2/);

    // No name says that this column is secret, and no call has seen its value.
    await client.query("create table keys (email text, hash text unique, id uuid, uses int)");
    const keys = pgTable("keys", { email: text(), hash: text(), id: text(), uses: text() });
    const hash = hex(64);
    const add = (values) =>
      drizzle(client).insert(keys).values({ email: row[0], uses: "3", ...values });
    await add({ hash });
    for (const values of [{ hash }, { id: hash }]) {
      const shown = call.snapshot(await add(values).catch((error) => error));
      assert.deepEqual(shown.params, ["ada@example.com", "***", "3"]);
      assert.match(shown.message, /params: ada@example\.com,\*\*\*,3$/);
      assert.doesNotMatch(JSON.stringify(shown), new RegExp(hash.slice(0, 8)));
    }
    assert.equal(snapshot(client).$type, "Client");
    assert.deepEqual(Object.keys(snapshot(client)), ["$type"]);
  } finally {
    await client.end();
    server.stop();
  }
});

test("in SQL, just the values of secret columns are masked, written in or bound", () => {
  const columns = fc.shuffledSubarray(["name", "password", "city", "api_token"], { minLength: 1 });
  const quote = fc.constantFrom("", '"', "`");
  const style = fc.constantFrom("?", "$", "literal");
  const cell = fc.constantFrom((value) => value, (value) => `coalesce(${value}, now())`);
  const form = fc.constantFrom(
    (names, cells) => `insert into t (${names}) values (${cells()}), (${cells()}) returning id`,
    (names, cells) =>
      `UPDATE t SET ${cells().map((each, at) => `${names[at]} = ${each}`)} WHERE id = 1`,
    (names, cells) =>
      `select 1 from t where ${
        cells().map((each, at) => `(t.${names[at]} = ${each})`).join(" and ")
      }`,
  );
  const property = fc.property(
    columns,
    quote,
    style,
    cell,
    form,
    (columns, quote, style, cell, form) => {
      const all = [];
      const cells = () =>
        columns.map((name) => {
          const value = `${/password|token/.test(name) ? "hidden" : "shown"}-${all.length}.`;
          all.push(value);
          return cell({ "?": "?", $: `$${all.length}`, literal: `'${value}'` }[style]);
        });
      const sql = form(columns.map((name) => quote + name + quote), cells);
      const shown = JSON.stringify(snapshot({ sql, values: style === "literal" ? [] : all }));
      for (const value of all) {
        assert.equal(
          shown.includes(value),
          value.startsWith("shown"),
          shown,
        );
      }
    },
  );
  fc.assert(property, { seed: 6, numRuns: 300 });
});

test("values are masked by the statement before them, in a call and in a list", () => {
  const sql = "update users set pin = $2 where id = $1";
  assert.deepEqual(argsOf((query, values) => [query, values], sql, [7, 4711]), {
    query: sql,
    values: [7, "***"],
  });
  assert.deepEqual(snapshot([sql, [7, "ab"]]), [sql, [7, "***"]]);
  assert.deepEqual(snapshot(["alter user ada identified by ?", ["ab"]])[1], ["***"]);
  const { proxy, revoke } = Proxy.revocable([], {});
  revoke();
  assert.deepEqual(argsOf(Math.max, sql, proxy), { arg0: sql, arg1: "[Unreadable]" });
});

test("a list of values whose commas cannot be told apart is masked whole", () => {
  const query = "Failed query: insert into t (name, pwd) values ($1, $2)\nparams: ";
  assert.equal(snapshot(`${query}Lovelace, Ada,hunter2`), `${query}***`);
});

test("a Redis command keeps all but its password", () => {
  assert.deepEqual(argsOf((name, ...rest) => [name, rest], "HELLO", 3, "AUTH", "app", "hunter2"), {
    name: "HELLO",
    rest: [3, "AUTH", "app", "***"],
  });
  assert.deepEqual(snapshot(["MIGRATE", "h", "AUTH2", "app", "hunter2"]).slice(3), ["app", "***"]);
  assert.deepEqual(snapshotCall({ method: "auth", args: ["app", "hunter2"] }).args, {
    arg0: "app",
    arg1: "***",
  });
  const ordinary = [["AUTH", "BILLING", "MAIL"], ["CONFIG", "SET", "maxmemory", "1gb"], ["ACL"]];
  assert.deepEqual(snapshot(ordinary), ordinary);
});

test("an OAuth code is known by its neighbours, in parameters too", () => {
  const code = hex(20);
  assert.deepEqual(argsOf((code2, _state) => [code2, _state], code, "s"), {
    code2: "***",
    _state: "s",
  });
  assert.equal(snapshot(new URLSearchParams({ code, state: "s" })).code, "***");
  assert.deepEqual(snapshot({ code }), { code });
});

test("a key is found after an escape, and a card number only whole and with its check digit", () => {
  const key = ["sk", "live", alnum(24)].join("_");
  assert.equal(snapshot(`a%20${key} \\n${key}`), "a%20*** \\n***");
  const number = card("4");
  assert.equal(snapshot(`by ${number.replace(/\d{4}(?!$)/g, "$&-")}.`), "by ***.");
  const wrong = number.slice(0, -1) + (+number.at(-1) + 1) % 10;
  for (const text of [wrong, `0.${number}`, `${number}-7`, `1${number}`]) {
    assert.equal(snapshot(text), text);
  }
});

test("an id is shown though it passes for a card number, unless it is a card's", () => {
  const id = card("4");
  for (
    const value of [
      { id, orderNumber: id, USER_ID: id, invoiceIds: [id], actor: id, requestId: id },
      { url: `/customers/${id}/lines?order_no=${id}`, body: `{"userId":"${id}"}` },
      { detail: `Key (id)=(${id}) already exists.`, message: `Order #${id} has shipped` },
      `idempotency-key-${hex(32)}`,
    ]
  ) assert.deepEqual(snapshot(value), value);
  assert.deepEqual(argsOf((orderId) => orderId, id), { orderId: id });

  const grouped = id.replace(/\d{4}(?!$)/g, "$& ");
  for (
    const value of [
      ...[{ cardId: id }, { card: { id } }, { number: id }, { paid: id }, { id, pan: id }],
      ...[{ order: `paid with ${id}` }, `/cards/${id}`, `for my order: ${grouped}`],
    ]
  ) assert.doesNotMatch(JSON.stringify(snapshot(value)), /\d/);
});

test("an unescaped password in a database URL is masked, whatever it holds", () => {
  const password = fc.stringMatching(/^\d{0,5}[#/?@:!$%^*+~-][Z#/?@:!$%^*+~-]{0,12}Z$/)
    .filter((text) => !text.includes("://"));
  const property = fc.property(password, fc.constantFrom("", "at "), (password, before) => {
    const url = (text) => `${before}postgres://app:${text}@db.test/shop?user=ada@example.com`;
    assert.equal(snapshot(url(password)), url("***"));
  });
  fc.assert(property, { seed: 7, numRuns: 300 });
});

test("a flag or a count under a secret's name is shown, unless redact names it", () => {
  const value = { withCredentials: true, tokens: 8, tokenUsage: { totalTokens: 8 } };
  assert.deepEqual(snapshot(value), value);
  assert.equal(snapshot(JSON.stringify(value)), JSON.stringify(value));
  const redact = ["withCredentials", "tokens", "tokenUsage"];
  assert.deepEqual(Object.values(snapshot(value, { redact })), ["***", "***", "***"]);
  assert.equal(snapshot('{"tokens":8}', { redact }), '{"tokens":***}');
});

test("a name that may describe a secret or belong to one is judged by its value", () => {
  const facts = { tokenTimeoutMs: 900, TOKEN_LIMIT: "4096", tokenStatus: "revoked" };
  assert.deepEqual(snapshot(facts), facts);
  assert.deepEqual(Object.values(snapshot({ PASSWORD_MS: "hunter", API_KEY_STATUS: hex(20) })), [
    ...["***", "***"],
  ]);
});

test("a switch under a secret's name is not looked for elsewhere", () => {
  assert.deepEqual(snapshot({ fields: { password: 0 }, skip: 0 }).skip, 0);
});

test("the functions and labels in a masked object are no secrets", () => {
  const value = { auth: { type: "basic", refresh() {} }, plan: "basic", other: { refresh() {} } };
  assert.deepEqual(snapshot(value), {
    auth: "***",
    plan: "basic",
    other: { refresh: "[Function refresh]" },
  });
});
