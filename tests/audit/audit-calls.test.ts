import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { auditCalls, auditListener, openAuditFile } from "callweave/audit";
import { withContext } from "callweave/context";
import { sleep } from "../support/runtime.ts";
import { linesOf, withFile } from "./samples.ts";
import { setUp } from "./set-up.ts";

test("a call leaves one record, with its arguments and context as they were at the start", async () => {
  const { bus, store, users, records } = setUp();
  auditCalls(bus, { store, redact: ["iban"] });
  const before = Date.now();
  const context = { actor: "ada", requestId: "r1", token: "abcdef", cart: { items: 1 } };
  withContext(context, () => users.register({ name: "Bo", iban: "DE02" }, "hunter2"));
  await withContext(context, () => users.run(async () => void context.cart.items++));
  const [{ time, durationMs, hash: _, ...record }, second] = await records();
  assert.deepEqual(record, {
    version: 2,
    sequence: 1,
    actor: "ada",
    context: { requestId: "r1", token: "***", cart: { items: 1 } },
    name: "UserService",
    method: "register",
    args: { user: { name: "Bo", iban: "***" }, password: "***" },
    outcome: "return",
    result: { id: 1, note: "stored ***" },
    previous: "0".repeat(64),
  });
  assert.ok(Date.parse(time) >= before && Date.parse(time) <= Date.now() && durationMs >= 0);
  assert.deepEqual([second.context.cart, "result" in second], [{ items: 1 }, false]);
});

test("a rejection or any throw is recorded, and still reaches the caller", async () => {
  const { store, users, records } = setUp();
  auditCalls(users, { store });
  await assert.rejects(users.remove(7), RangeError);
  assert.throws(() =>
    users.run(() => {
      throw undefined;
    })
  );
  const [first, second] = await records();
  assert.deepEqual([first.outcome, first.error.name, first.error.message], [
    "throw",
    "RangeError",
    "no user 7",
  ]);
  assert.deepEqual([second.outcome, "actor" in second, "context" in second], [
    "throw",
    false,
    false,
  ]);
});

test("1,000 concurrent calls are each recorded under their own actor", async () => {
  const { bus, store, users, records } = setUp();
  auditCalls(bus, { store });
  await Promise.all(
    Array.from(
      { length: 1000 },
      (_, index) =>
        withContext(
          { actor: `user-${index}` },
          () => users.run(() => sleep(index % 7).then(() => index)),
        ),
    ),
  );
  assert.equal(
    (await records()).filter(({ actor, result }) => actor === `user-${result}`).length,
    1000,
  );
});

test("an actor of any type or in a crowded context, and a symbol method, are recorded", async () => {
  const { bus, store, records } = setUp();
  const method = Symbol("open");
  const door = aspect({ [method]() {} }, { bus });
  auditCalls(door, { store, pointcut: method });
  const crowd = Object.fromEntries(
    Array.from({ length: 500 }, (_, index) => [`field${index}`, index]),
  );
  for (const actor of [7, { id: 7, password: "hunter2" }, null, "ada"]) {
    withContext({ ...crowd, actor }, () => door[method]());
  }
  const all = await records();
  assert.deepEqual(all.map(({ actor }) => actor), [
    "7",
    '{"id":7,"password":"***"}',
    undefined,
    "ada",
  ]);
  assert.equal(all[0].method, "Symbol(open)");
});

test("an id is found by its digits, as a bigint or where it passes for a card number", async () => {
  const { bus, store, users } = setUp();
  auditCalls(bus, { store });
  const ids = [42n, "4111111111111111", 4012888888881881n];
  for (const id of ids) withContext({ actor: id, tenant: id, org: id }, () => users.run(() => {}));
  for (const id of ids.map(String)) {
    assert.equal((await store.query({ actor: id, context: { tenant: id, org: id } })).total, 1);
  }
});

test("the pointcut selects, limits can be raised, and undo or a signal stops", async () => {
  const { bus, store, users, records } = setUp();
  const undo = auditCalls(bus, { store, pointcut: { not: "register" }, maxStringLength: 9000 });
  const controller = new AbortController();
  auditCalls(bus, { store, signal: controller.signal });
  controller.abort();
  users.register({}, "");
  users.run(() => "x ".repeat(4000));
  undo();
  users.run(() => 2);
  assert.deepEqual((await records()).map(({ result }) => result.length), [8000]);
});

test("once drain resolves, the records are in the file", () =>
  withFile([], async (path) => {
    const { bus, users } = setUp();
    const store = await openAuditFile(path);
    auditCalls(bus, { store });
    for (let index = 0; index < 5000; index++) users.run(() => index);
    await bus.drain();
    assert.equal(linesOf(path).length, 5000);
    await store.close();
  }));

test("a call that would make an unreadable record is reported, and its neighbours are stored", async () => {
  const { bus, store, users, errors, records } = setUp();
  const { now } = Date;
  auditCalls(bus, { store, maxStringLength: Infinity, maxTotalLength: Infinity });
  users.run(() => 1);
  users.run(() => ".".repeat(5e6));
  Date.now = () => Date.UTC(12_000, 0);
  try {
    users.run(() => 3);
  } finally {
    Date.now = now;
  }
  users.run(() => 4);
  assert.deepEqual((await records()).map(({ result }) => result), [1, 4]);
  assert.match(errors.join(), /over the limit of 4 MiB,.*time must be like/);
});

test("wrong options are refused at once", () => {
  const { bus, store, users } = setUp();
  assert.throws(
    () => auditCalls(bus),
    /Cannot audit calls: options must be an object, got undefined/,
  );
  assert.throws(() => auditCalls(bus, { store: Promise.resolve(store) }), /is an await missing/);
  assert.throws(
    () => auditCalls(bus, { store, pointCut: "*" }),
    /may hold store, pointcut.*, got "pointCut"/,
  );
  assert.throws(() => auditCalls(bus, { store, redact: [7] }), /redact/);
  assert.throws(() => auditCalls(bus, { store, timeoutMs: 0 }), /timeoutMs must be a whole number/);
  assert.throws(() => auditCalls(users, { store, pointcut: "regster" }), /register/);
  assert.throws(() => auditCalls({}, { store }), TypeError);
});

test("subject names what a call or an event is about, and its failure loses no record", async () => {
  const { bus, store, users, errors, records } = setUp();
  const subject = ({ args, result, payload }) =>
    payload ?? [`user:${args[0].name}`, result && `id:${result.id}`, `user:${args[0].name}`];
  auditCalls(bus, { store, subject });
  bus.on("user.*", auditListener({ store, subject }));
  users.register({ name: "bo" }, "");
  await users.remove({ name: "cy" }).catch(() => {});
  bus.emit("user.left", "user:di");
  bus.emit("user.left", 7);
  await users.remove(null).catch(() => {});
  assert.deepEqual((await records()).map(({ subjects }) => subjects), [
    ["user:bo", "id:1"],
    ["user:cy"],
    ["user:di"],
    undefined,
    undefined,
  ]);
  assert.equal(errors.length, 2);
  assert.match(errors.join(), /Cannot audit user.left: it is stored without subjects.* got 7/);
  assert.throws(() => auditCalls(bus, { store, subject: "user" }), /subject must be a function/);
});

test("an async subject is reported with its remedy", async () => {
  const { bus, store, users, errors, records } = setUp();
  auditCalls(bus, { store, subject: () => Promise.reject(new Error("lookup failed")) });
  users.register({ name: "bo" }, "");
  assert.equal((await records()).length, 1);
  assert.match(errors.join(), /it cannot be async. Take the ids from the arguments/);
});
