import "../durable/newer-node/switch.ts";
import assert from "node:assert/strict";
import { auditListener, openAuditPostgres } from "callweave/audit";
import { currentContext } from "callweave/context";
import { pgRunner } from "callweave/transactions";
import pg from "pg";
import { test } from "../durable/on-postgres.ts";
import { fail, transactionOf } from "../durable/setup.ts";

test("a durable listener's mapped copy is stored once, with the event's id and time", async (app) => {
  const { bus, durable, pool } = app;
  const store = await openAuditPostgres(pool);
  const audit = auditListener({ store, type: "paid", subject: ({ payload }) => payload.invoice });
  const deliveries = [];
  durable.on("paid", async ({ id }) => {
    const { delivery } = currentContext();
    deliveries.push(delivery);
    await audit({ invoice: `invoice:${id}` });
    if (delivery.attempt === 1) throw new Error("crashed");
  }, { name: "audit" });
  await durable.start();
  await bus.publish("paid", { id: 42, card: "4242" });
  await durable.drain();

  const [{ id, time }] = deliveries;
  const { records } = await store.query({ subject: "invoice:42" });
  assert.equal(deliveries.length, 2);
  assert.deepEqual(records.map((record) => [record.id, Date.parse(record.time)]), [[id, time]]);
});

/** On a pool of one connection, whatever leaves a transaction and is awaited in it can only fail. */
async function withOneConnection({ url }, use) {
  const pool = new pg.Pool({ connectionString: url, max: 1, connectionTimeoutMillis: 5000 });
  const store = await openAuditPostgres(pool, { onWarning() {} });
  try {
    await use({ pool, store, transaction: pgRunner(pool) });
  } finally {
    await store.close();
    await pool.end();
  }
}

test("a delivered record commits with its delivery, on the delivery's connection", (app) =>
  withOneConnection(app, async ({ store, transaction }) => {
    const { bus, durable, failures, sql } = app;
    const audit = auditListener({ store });
    const options = { transaction, maxAttempts: 1 };
    durable.on("paid.*", audit, { name: "events", ...options });
    durable.onCall(bus, "run", { return: audit }, { name: "calls", ...options });
    await durable.start();
    // Only what has been staged can outlast this, as it would a crash after the commit.
    await sql("alter table callweave_audit add constraint closed check (false)");
    await transactionOf(app.runner, {}, bus)(() => bus.emit("paid.late", 42));
    await durable.drain();
    assert.deepEqual(await durable.deadLetters(), []);
    await store.head();
    await sql("alter table callweave_audit drop constraint closed");

    const { records } = await store.query();
    assert.deepEqual(records.map(({ outcome }) => outcome).sort(), ["event", "return"]);
    assert.deepEqual([failures, await sql("select from callweave_audit_staged")], [[], []]);
  }));

test("a delivered record is stored once and unmarked, though its delivery rolls back", (app) =>
  withOneConnection(app, async ({ store, transaction }) => {
    const { bus, durable } = app;
    const audit = auditListener({ store });
    durable.on("paid.*", async (payload, type) => {
      await audit(payload, type);
      if (type === "paid.never" || currentContext().delivery.attempt === 1) fail();
    }, { name: "events", transaction, maxAttempts: 2 });
    await durable.start();
    for (const type of ["paid.late", "paid.never"]) await bus.publish(type, 42);
    await durable.drain();
    const { records } = await store.query();
    assert.deepEqual(records.map(({ type, rolledBack }) => [type, rolledBack]).sort(), [
      ["paid.late", undefined],
      ["paid.never", undefined],
    ]);
    assert.equal((await durable.deadLetters()).length, 1);
  }));

test("a query in a transaction does not wait for a write that needs its connection", (app) =>
  withOneConnection(app, async ({ store, transaction }) => {
    const entry = { time: new Date().toISOString(), type: "paid", outcome: "event" };
    let appended;
    const { total } = await transactionOf(transaction)(() => {
      appended = store.append(entry);
      return store.query();
    });
    await appended;
    assert.deepEqual([total, (await store.query()).total], [0, 1]);
  }));

test("a store on another database has a delivered record before the delivery commits", async (app) => {
  const { bus, durable, runner: transaction } = app;
  await app.sql("create database trail");
  const pool = new pg.Pool({ connectionString: app.url.replace(/postgres$/, "trail") });
  try {
    const store = await openAuditPostgres(pool);
    durable.on("paid.*", auditListener({ store }), { name: "events", transaction, maxAttempts: 1 });
    await durable.start();
    await pool.query("alter table callweave_audit add constraint closed check (false)");
    await bus.publish("paid.late", 42);
    await durable.drain();
    assert.equal((await store.query()).total, 0);
    await pool.query("alter table callweave_audit drop constraint closed");

    assert.equal(await durable.redrive(), 1);
    await durable.drain();
    assert.equal((await store.query()).total, 1);
  } finally {
    await pool.end();
  }
});
