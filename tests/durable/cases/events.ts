import assert from "node:assert/strict";
import process from "node:process";
import { createBus, inBackground } from "callweave";
import { currentContext, withContext } from "callweave/context";
import { createDurable } from "callweave/durable";
import { runtime, sleep } from "../../support/runtime.ts";
import { test } from "../on-postgres.ts";
import { application, gate, until } from "../setup.ts";

test("one process stores an event, and another delivers it", async ({ bus, durable, another, sql }) => {
  if (runtime === "node") assert.ok(parseInt(process.versions.node) >= 22);
  const heard = [];
  const worker = another();
  durable.on("paid", () => heard.push("publisher"), { name: "books" });
  worker.durable.on("paid", (...args) => heard.push(args), { name: "books" });
  await durable.start({ work: false });

  const payload = {
    at: new Date(0),
    cents: 2n ** 70n,
    by: new Map([[1, new Set(["\0", "\ud800"])]]),
  };
  await bus.publish("paid", payload);
  assert.equal((await sql("select from pgboss.job")).length, 1);
  bus.emit("paid", undefined);
  await bus.drain();
  assert.equal((await sql("select from pgboss.job")).length, 2);

  await worker.durable.start();
  await worker.durable.drain();
  assert.deepEqual(heard.sort(), [[undefined], [payload]]);
  assert.equal((await sql("select from pgboss.job")).length, 0, "finished jobs are deleted");
});

test("a listener gets the arguments that the bus would give it", async ({ bus, durable }) => {
  const heard = {};
  const listen = (topic, name, options) =>
    durable.on(topic, (...args) => (heard[name] ??= []).push(args), { name, ...options });
  listen("user.added", "exact");
  listen("user.*", "glob");
  listen("*", "all");
  listen("user.*", "filtered", { filter: (id, type) => id === 8 && type === "user.added" });
  await durable.start();
  await bus.publish("user.added", 7);
  await durable.drain();
  assert.deepEqual(heard, { exact: [[7]], glob: [[7, "user.added"]], all: [["user.added", 7]] });
});

test("the payload is stored as it was when it was emitted", async ({ bus, durable }) => {
  const heard = [];
  durable.on("counted", ({ count }) => heard.push(count), { name: "counts" });
  const payload = { count: 0 };
  // Before the start, and more than one statement takes.
  for (; payload.count < 1200; payload.count++) bus.emit("counted", payload);
  await durable.start();
  await durable.drain();
  assert.deepEqual(heard.sort((a, b) => a - b), Array.from({ length: 1200 }, (_, index) => index));
});

test("the worker has the publisher's context, masked, and not its own", async ({ bus, durable }) => {
  const seen = [];
  durable.on("first", () => (seen.push(currentContext()), bus.publish("second")), { name: "one" });
  durable.on("second", () => seen.push(currentContext()), { name: "two" });
  await withContext({ actor: "boot", tenant: "none" }, () => durable.start());
  const before = Date.now();
  await withContext(
    { actor: "ada", requestId: "r-1", apiKey: "k-123456" },
    () => bus.publish("first"),
  );
  await durable.drain();

  for (const { actor, requestId, apiKey, tenant, delivery } of seen) {
    assert.deepEqual([actor, requestId, apiKey, tenant], ["ada", "r-1", "***", undefined]);
    assert.ok(delivery.time >= before && delivery.time <= Date.now());
    assert.equal(delivery.attempt, 1);
  }
  assert.deepEqual(seen.map(({ delivery }) => delivery.type), ["first", "second"]);
  assert.notEqual(seen[0].delivery.id, seen[1].delivery.id);
});

test("the publisher is told when storing fails, and later events are stored", async (app) => {
  const { bus, durable, errors, sql } = app;
  const heard = [];
  durable.on("paid", (id) => heard.push(id), { name: "books", maxBytes: 500 });
  await durable.start();
  const refused = (payload, pattern) =>
    assert.rejects(bus.publish("paid", payload), ({ errors }) => pattern.test(errors[0].message));
  await refused(
    { lines: [{ print() {} }] },
    /"paid" for "books": payload.lines\[0\].print is a function/,
  );
  await refused({ note: "x".repeat(600) }, /payload.note takes it over maxBytes, which is 500/);

  await sql("alter table pgboss.job add constraint closed check (false)");
  await refused(1, /Cannot store an event for "books": .*"closed"/);
  bus.emit("paid", 2);
  bus.emit("paid", 3);
  await bus.drain();
  assert.equal(errors.length, 2);
  await sql("alter table pgboss.job drop constraint closed");
  await bus.publish("paid", 4);
  await durable.drain();
  assert.deepEqual(heard, [4]);
});

test("a delivery includes what the listener leaves to inBackground", async ({ bus, durable }) => {
  const done = [];
  durable.on("paid", async () => inBackground(sleep(50).then(() => done.push(1))), {
    name: "late",
  });
  await durable.start();
  await bus.publish("paid");
  await durable.drain();
  assert.deepEqual(done, [1]);
});

test("undo and signal end a listener but not its subscription; one can join later", async ({ boss, bus, durable, sql }) => {
  const heard = [];
  const controller = new AbortController();
  const undo = durable.on("paid", () => heard.push("undone"), { name: "books" });
  durable.on("paid", () => heard.push("aborted"), { name: "mail", signal: controller.signal });
  durable.on("paid", () => heard.push("never"), { name: "dead", signal: AbortSignal.abort() });
  await durable.start();
  undo[Symbol.dispose]();
  controller.abort();
  await bus.publish("paid", 7);
  const waiting = await sql("select name from pgboss.job order by name");
  assert.deepEqual(waiting.map(({ name }) => name), ["callweave/books", "callweave/mail"]);
  await boss.deleteQueue("callweave/mail");

  const delivered = gate();
  durable.on("paid", delivered.open, { name: "books" });
  undo();
  assert.equal(await delivered, 7);
  await until(async () => !(await sql("select from pgboss.job")).length);
  assert.deepEqual(heard, []);
});

test("bad input is refused with its cause", async ({ boss, bus, durable }) => {
  const listener = () => {};
  assert.throws(() => createDurable({ bus }), /boss must be a PgBoss.*got undefined/);
  assert.throws(() => createDurable({ boss, bus: {} }), /bus must come from createBus/);
  assert.throws(() => application(boss, { retries: 3 }), /may hold .*maxAttempts.*got "retries"/);
  assert.throws(() => application(boss, { pollMs: 10 }), /pollMs must be a whole number from 500/);
  assert.throws(() => application(boss, { adapt: "knex" }), /adapt must be a function/);
  assert.throws(() => durable.on("paid", listener), /the listener's name, must be an object/);
  assert.throws(
    () => durable.on("paid", listener, { name: "a'b" }),
    /name must be 1 to 100 letters/,
  );
  assert.throws(() => durable.on("paid", "send", { name: "a" }), /listener must be a function/);
  assert.throws(() => durable.on(Symbol(), listener, { name: "a" }), /type must be a string/);
  assert.throws(() => durable.on("call:*", listener, { name: "a" }), /need durable.onCall/);
  assert.throws(
    () => durable.onCall(createBus(), "*", {}, { name: "a" }),
    /start, return or throw/,
  );
  assert.throws(() => durable.onCall(bus, "*", { end: listener }, { name: "a" }), /got "end"/);
  assert.throws(
    () => durable.onCall(bus, "*", { return: listener }, { name: "a", redact: 1 }),
    /redact/,
  );
  durable.on("*", listener, { name: "a" });
  assert.throws(() => durable.on("sent", listener, { name: "a" }), /"a": the name is taken/);
  await assert.rejects(
    bus.publish(Symbol("x")),
    ({ errors }) => /is a symbol/.test(errors[0].message),
  );
  await assert.rejects(durable.start({ work: "no" }), /work must be true or false/);
  await assert.rejects(durable.deadLetters({ limit: 0 }), /limit must be a whole number/);
  await assert.rejects(durable.redrive({ ids: ["7"] }), /ids must be those of dead letters/);
  await assert.rejects(durable.redrive({ name: "a" }), /may hold listener, ids/);
  await assert.rejects(durable.discard(), /ids must be an array/);
});
