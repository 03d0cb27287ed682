// What `auditChanges` makes of two values: how it compares, masks and cuts them.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { Decimal } from "@prisma/client/runtime/client";
import { auditChanges } from "callweave/audit";
import fc from "fast-check";
import { List, Map as ImmutableMap } from "immutable";
import { added, audited, changed, changesBetween, recordOf, removed } from "./changes-set-up.ts";

const expectChanges = async (old, now, expected, options?) =>
  assert.deepEqual(await changesBetween(old, now, options), expected);

const inPlace = async (value, edit) => (await recordOf(value, () => (edit(value), value))).changes;

test("changes come in the order of the keys, with a removed key where it was", () =>
  expectChanges(
    { z: 1, gone: true, lines: [{ price: 10, text: "Tea" }], a: null, last: 1 },
    { z: 2, lines: [{ price: 12, text: "Tea" }], fresh: "", a: 0, skipped: undefined },
    [
      changed(["z"], 1, 2),
      removed(["gone"], true),
      changed(["lines", 0, "price"], 10, 12),
      added(["fresh"], ""),
      changed(["a"], null, 0),
      removed(["last"], 1),
    ],
  ));

test("equal values give an empty list, whatever the order of their keys", () =>
  expectChanges({ a: NaN, b: [{ x: 0, y: 2 }], f() {} }, { b: [{ y: 2, x: -0 }], a: NaN }, []));

test("a creation and a deletion list each field", async () => {
  const row = { id: 7, tags: ["a"] };
  await expectChanges(null, row, [added(["id"], 7), added(["tags"], ["a"])]);
  await expectChanges(row, undefined, [removed(["id"], 7), removed(["tags"], ["a"])]);
  await expectChanges(undefined, {}, [added([], {})]);
  await expectChanges(0, null, [removed([], 0)]);
  await expectChanges(null, undefined, []);
});

test("what is changed in place is seen: fields, dates, arrays, Maps, Sets and bytes", async () => {
  const value = {
    due: new Date("2030-01-31T00:00:00Z"),
    lines: [{ price: 1 }],
    stock: new Map([[9, 1], [2, 1]]),
    roles: new Set(["b", "a"]),
    scan: Buffer.from("abc"),
    cents: 2n ** 64n,
  };
  const changes = await inPlace(value, () => {
    value.due.setUTCDate(1);
    value.lines[0].price = 2;
    value.stock.set(9, 0).set(2, 0);
    value.roles.delete("b");
    value.roles.add("c").add("b");
    value.scan[1] = 0;
    value.cents++;
  });
  const bytes = { $type: "Buffer", size: 3 };
  assert.deepEqual(changes, [
    changed(["due"], "2030-01-31T00:00:00.000Z", "2030-01-01T00:00:00.000Z"),
    changed(["lines", 0, "price"], 1, 2),
    changed(["stock", "9"], 1, 0),
    changed(["stock", "2"], 1, 0),
    added(["roles", 2], "c"),
    changed(["scan"], bytes, bytes),
    changed(["cents"], "18446744073709551616n", "18446744073709551617n"),
  ]);
});

test("values that are read afresh are compared by content", async () => {
  const row = (total, day, host) => ({
    total: new Decimal(total),
    at: new Date(2030, 0, day),
    site: new URL(`https://${host}/`),
    id: Buffer.from("0123456789abcdef").subarray(day, day + 4),
    byObject: new Map([[{ key: 1 }, day]]),
    frozen: ImmutableMap({ days: List([day]) }),
    failure: new RangeError(host),
  });
  await expectChanges(row("10.50", 1, "a.test"), row("10.5", 1, "a.test"), []);
  const changes = await changesBetween(
    row("0.1", 1, "a.test"),
    row("0.10000000000000000001", 2, "b.test"),
  );
  assert.deepEqual(changes[0], changed(["total"], "0.1", "0.10000000000000000001"));
  assert.deepEqual(changes.map(({ path }) => path.join(".")), [
    ...["total", "at", "site", "id", "byObject.0.1", "frozen.days.0", "failure.message"],
  ]);
});

test("an instance is compared by its fields, private ones too, and no relation is loaded", async () => {
  class Account {
    #balance = 5;
    owner = "Ada";
    lines = [{ account: this, price: 1 }];
    get balance() {
      return this.#balance;
    }
    get customer() {
      throw new Error("This would send a query");
    }
    credit() {
      this.#balance++;
      this.lines[0].price++;
    }
  }
  assert.deepEqual(await inPlace(new Account(), (account) => account.credit()), [
    changed(["lines", 0, "price"], 1, 2),
    changed(["balance"], 5, 6),
  ]);
});

test("a field that toJSON leaves out shows as changed, and its value does not", async () => {
  class User {
    name = "Ada";
    passwordHash = "first-hash";
    salary = 50_000;
    _version = 1;
    toJSON() {
      return { name: this.name };
    }
  }
  const edit = { name: "was first-hash", passwordHash: "second-hash", salary: 60_000, _version: 2 };
  assert.deepEqual(await inPlace(new User(), (user) => Object.assign(user, edit)), [
    changed(["name"], "Ada", "was ***"),
    changed(["passwordHash"], "***", "***"),
    changed(["salary"], "***", "***"),
  ]);
});

test("what cannot be compared is said in the record, and never passes for unchanged", async () => {
  class Sealed {
    #count = 0;
    add() {
      this.#count++;
    }
  }
  const deep = Array(70).fill(0).reduce((inner) => ({ inner }), {});
  for (
    const [value, message] of [
      [{ counter: new Sealed() }, /a Sealed in it has only private fields/],
      [new ReadableStream(), /this ReadableStream shows no data/],
      [{ lines: Promise.resolve([]) }, /holds a promise or a query\. Await that in read/],
      [Array(2 ** 31), /more than 100,000 values\. Read less/],
      [{ text: "x".repeat(4_000_001) }, /more than 4,000,000 characters/],
      [deep, /more than 64 levels/],
    ]
  ) {
    const record = await recordOf(value, () => value);
    assert.match(record.changesError.message, message);
    assert.equal(record.changes, undefined);
  }
});

test("an item that is put in or taken out does not change the others", async () => {
  await expectChanges(["a", "b", "c"], ["x", "a", "c"], [added([0], "x"), removed([1], "b")]);
  await expectChanges(["a", "b", "c"], ["c"], [removed([0], "a"), removed([1], "b")]);
  const rows = Array.from({ length: 3000 }, (_, id) => ({ id }));
  const changes = await changesBetween(rows.slice(1500), rows);
  assert.deepEqual([changes.length, changes.some((change) => "from" in change)], [1500, false]);
});

test("rows are matched by id, or else by likeness", async () => {
  await expectChanges(
    [{ id: 1, price: 5 }, { id: 2, price: 6 }, { id: 3, price: 7 }],
    [{ id: 2, price: 9 }, { id: 4, price: 7 }],
    [
      removed([0], { id: 1, price: 5 }),
      changed([0, "price"], 6, 9),
      removed([2], { id: 3, price: 7 }),
      added([1], { id: 4, price: 7 }),
    ],
  );
  await expectChanges(
    new Set([{ id: 1, a: 1 }, { id: 2, a: 2 }]),
    new Set([{ id: 2, a: 2 }, { id: 1, a: 3 }]),
    [changed([0, "a"], 1, 3)],
  );
  await expectChanges(
    [{ item: "Tea", count: 1 }, { item: "Cake", count: 2 }],
    [{ item: "Cake", count: 3 }],
    [removed([0], { item: "Tea", count: 1 }), changed([0, "count"], 2, 3)],
  );
});

/** As docs/audit-changes.md tells it: a removed item has its old index, and any other its new one. */
function apply(value, changes) {
  const whole = changes.find(({ path }) => path.length === 0);
  if (whole) {
    assert.deepEqual([whole.from, changes.length], [value, 1]);
    return whole.to;
  }
  const here = changes.filter(({ path }) => path.length === 1);
  const removals = here.filter((change) => !("to" in change));
  const additions = here.filter((change) => !("from" in change));
  for (const { path: [key], from } of removals) assert.deepEqual(value[key], from);
  const kept = Object.entries(value).filter(([key]) =>
    !removals.some(({ path }) => `${path}` === key)
  );
  let result;
  if (Array.isArray(value)) {
    result = kept.map(([, item]) => item);
    for (const { path: [index], to } of additions) result.splice(index, 0, to);
  } else result = Object.fromEntries([...kept, ...additions.map(({ path, to }) => [path[0], to])]);
  const inner = changes.filter((change) =>
    !removals.includes(change) && !additions.includes(change)
  );
  for (const key of new Set(inner.map(({ path }) => path[0]))) {
    const below = inner.filter(({ path }) => path[0] === key);
    const edited = apply(result[key], below.map((each) => ({ ...each, path: each.path.slice(1) })));
    Object.defineProperty(result, key, { value: edited });
  }
  return result;
}

test("applying the changes to the old value gives the new one", async () => {
  // Few keys and values, so that the two sides have much in common.
  const key = fc.constantFrom("id", "a", "b", "0", "", "__proto__", "constructor", "toJSON");
  const leaf = fc.constantFrom(null, true, 0, 1, 2, "", "1", "a", "a,a", '"1"a', "null");
  const { json } = fc.letrec((tie) => ({
    json: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(tie("json"), { maxLength: 6 }),
      fc.array(fc.tuple(key, tie("json")), { maxLength: 3 }).map(Object.fromEntries),
    ),
  }));
  const rows = fc.array(fc.record({ id: fc.nat(5), a: leaf, b: json }, { requiredKeys: ["a"] }));
  const side = fc.record({ json, rows, list: fc.array(leaf) }).map((value) =>
    JSON.parse(JSON.stringify(value))
  );
  await fc.assert(
    fc.asyncProperty(side, side, async (old, now) => {
      assert.deepEqual(apply(old, await changesBetween(old, now)), now);
      assert.deepEqual(await changesBetween(old, structuredClone(old)), []);
    }),
    { seed: 20, numRuns: Number(process.env.RUNS ?? 300) },
  );
});

test("a secret is compared before it is masked, by name, parent, sibling and shape", async () => {
  const user = (n) => ({
    password: `hunter-${n}`,
    apiKey: "stays-the-same",
    credentials: { host: `db-${n}`, pin: 1000 + n },
    settings: [{ name: "smtp.password", value: `plain-${n}` }],
    note: `it was hunter-1, and is ${n}`,
    link: `https://ada:pass${n}word@db.test/`,
  });
  await expectChanges(user(1), user(2), [
    changed(["password"], "***", "***"),
    changed(["credentials"], "***", "***"),
    changed(["settings", 0, "value"], "***", "***"),
    changed(["note"], "it was ***, and is 1", "it was ***, and is 2"),
    changed(["link"], "https://ada:***@db.test/", "https://ada:***@db.test/"),
  ]);
  assert.doesNotMatch(
    JSON.stringify(await changesBetween(null, user(1))),
    /hunter|stays|plain|1001/,
  );
});

test("a secret that is a key stays out of the path", async () => {
  const token = `ghp_${"a1B2".repeat(9)}`;
  const changes = await changesBetween({ seen: { [token]: 1 } }, { seen: { [token]: 2 } });
  assert.deepEqual(changes, [changed(["seen"], { "***": 1 }, { "***": 2 })]);
});

test("the listener's redact applies to the changes", () =>
  expectChanges(
    { iban: "DE02120300000000202051", cards: [{ number: "first" }], staff: "EMP-1 left" },
    { iban: "DE02120300000000209999", cards: [{ number: "other" }], staff: "EMP-2 came" },
    [
      changed(["iban"], "***2051", "***9999"),
      changed(["cards", 0, "number"], "***", "***"),
      changed(["staff"], "*** left", "*** came"),
    ],
    { redact: [{ key: "iban", keepLast: 4 }, "cards.*.number", { value: /EMP-\d+/ }] },
  ));

test("where the call shows that the new value is a secret, the old one is masked too", async () => {
  const row = { phrase: "the old words" };
  const { advised, records } = audited(
    { change: (password) => void (row.phrase = password) },
    [auditChanges({ pointcut: "change", read: () => row })],
  );
  advised.change("the new words");
  assert.deepEqual((await records())[0].changes, [changed(["phrase"], "***", "***")]);
});

test("a long text is cut so that its difference shows", async () => {
  const text = (word) => `${"lorem ".repeat(2000)}${word}${" ipsum".repeat(2000)}`;
  const [{ from, to }] = await changesBetween({ text: text("may") }, { text: text("shall") });
  assert.match(
    from,
    /^\[11960 earlier characters\]…rem (lorem )+may ipsum.*…\[\d+ more characters\]$/,
  );
  assert.match(to, /lorem shall ipsum/);
  assert.ok(from.length < 4200);
  const [emoji] = await changesBetween(["😀".repeat(50) + "xa"], ["😀".repeat(50) + "xb"], {
    maxStringLength: 20,
  });
  assert.equal(emoji.to, `[90 earlier characters]…${"😀".repeat(5)}xb`);
});

test("a change beyond the limits of a snapshot is found", async () => {
  const value = (n) => ({
    list: [...Array(500).fill(0), n],
    deep: Array(20).fill(0).reduce((inner) => ({ inner }), n),
  });
  await expectChanges(value(1), value(2), [
    changed(["list", 500], 1, 2),
    changed(["deep", ...Array(20).fill("inner")], 1, 2),
  ]);
});

test("changes that find no room are counted, and the fields after them still show", async () => {
  const countOf = (changes) =>
    changes.reduce((sum, { to }) => sum + Number(/^\[Cut: (\d+) more/.exec(to)?.[1] ?? 1), 0);
  const invoice = (price) => ({
    lines: Array.from({ length: 5000 }, (_, id) => ({ id, price })),
    total: price * 5000,
  });
  const changes = await changesBetween(invoice(1), invoice(2));
  assert.deepEqual(changes.at(-2).path, ["lines"]);
  assert.deepEqual(changes.at(-1), changed(["total"], 5000, 10_000));
  assert.equal(countOf(changes), 5001);
  assert.ok(JSON.stringify(changes).length < 70_000);

  const wide = (mark) => new Map(Array.from({ length: 300 }, (_, key) => [key, mark.repeat(5000)]));
  const unlimited = { maxTotalLength: Infinity, maxStringLength: Infinity };
  assert.equal(countOf(await changesBetween(wide("\0"), wide("\x01"), unlimited)), 300);
  assert.equal(countOf(await changesBetween(wide("a"), wide("b"), { maxTotalLength: 0 })), 300);
});
