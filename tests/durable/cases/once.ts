// A listener's own transaction, and its schema.
import assert from "node:assert/strict";
import { createBus } from "callweave";
import { currentContext } from "callweave/context";
import { pgRunner, sqliteRunner } from "callweave/transactions";
import pg from "pg";
import * as v from "valibot";
import { libraries, openSqlite } from "../../transactions/libraries.ts";
import { test } from "../on-postgres.ts";
import { fail, gate, until } from "../setup.ts";

/** Starts a listener that writes a row, emits "booked", and then does `more`. */
async function booking(app, more, options, { bus, durable } = app) {
  await app.sql("create table if not exists ledger (id int)");
  const { transaction = app.runner } = options ?? {};
  const booked = [];
  durable.on("paid", async (id) => {
    await app.pool.query("insert into ledger values ($1)", [id]);
    bus.emit("booked", id);
    await more(currentContext().delivery);
  }, { name: "ledger", ...options, transaction });
  durable.on("booked", (id) => booked.push(id), { name: "mail" });
  await durable.start();
  return async () => {
    await durable.drain();
    return { rows: (await app.sql("select id from ledger")).map(({ id }) => id), booked };
  };
}

test("a failed attempt leaves neither its rows nor its events", async (app) => {
  const result = await booking(app, ({ attempt }) => attempt < 3 && fail());
  await app.bus.publish("paid", 7);
  assert.deepEqual(await result(), { rows: [7], booked: [7] });
  assert.deepEqual([app.failures.length, app.errors], [2, []]);
  assert.deepEqual(await app.sql("select from pgboss.job where data is not null"), []);
});

for (const isolation of ["read committed", "repeatable read", "serializable"]) {
  test(`of a slow worker and the one that took over, one commits (${isolation})`, async (app) => {
    const transaction = pgRunner(app.pool, { isolation });
    const [entered, release] = [gate(), gate()];
    await booking(app, () => (entered.open(), release), { transaction, maxConcurrent: 1 });
    await app.bus.publish("paid", 7);
    await entered;
    await app.sql("update pgboss.job set state = 'retry' where name = 'callweave/ledger'");
    const result = await booking(app, () => {}, { transaction }, app.another());
    await result().finally(release.open);
    await app.durable.drain();
    assert.deepEqual([(await result()).rows, await app.durable.deadLetters()], [[7], []]);
  });

  test(`a heartbeat does not fail the transaction (${isolation})`, async (app) => {
    const other = new pg.Client(app.url);
    await other.connect();
    const beat = () => other.query("update pgboss.job set heartbeat_on = now()");
    const result = await booking(app, beat, { transaction: pgRunner(app.pool, { isolation }) });
    await app.bus.publish("paid", 7);
    const found = await result().finally(() => other.end());
    assert.deepEqual([found, app.failures], [{ rows: [7], booked: [7] }, []]);
  });
}

test("a commit whose answer is lost is not repeated, not even by a redrive", async (app) => {
  let [isLossy, calls] = [false, 0];
  const repeatable = pgRunner(app.pool, { isolation: "repeatable read" });
  const transaction = (work) => repeatable(work).then(() => isLossy && fail());
  const result = await booking(app, () => calls++, { transaction, maxAttempts: 1 });
  isLossy = true;
  await app.bus.publish("paid", 7);
  await result();
  assert.equal(await app.durable.redrive(), 1);
  assert.deepEqual([await result(), calls], [{ rows: [7], booked: [7] }, 1]);
});

test("an attempt that is over its time rolls back when it ends", async (app) => {
  const release = gate();
  const result = await booking(app, () => release, { timeoutMs: 50, maxAttempts: 1 });
  await app.bus.publish("paid", 7);
  await result().finally(release.open);
  await until(() => app.pool.idleCount === app.pool.totalCount);
  assert.deepEqual(await result(), { rows: [], booked: [] });
  assert.match((await app.durable.deadLetters())[0].error.message, /over timeoutMs/);
});

test("a transaction that could not end a delivery is refused at the start", async (app) => {
  await app.sql("create database other");
  const pool = new pg.Pool({ connectionString: app.url.replace(/\w+$/, "other") });
  const runners = [
    [sqliteRunner(openSqlite()), /it is on SQLite/],
    [pgRunner(pool), /relation "pgboss.queue" does not exist/],
    [pgRunner(app.pool, { readOnly: true }), /it is read-only/],
    [(work) => work({}), /option adapt/],
  ];
  try {
    for (const [transaction, reason] of runners) {
      const { durable } = app.another();
      durable.on("paid", () => {}, { name: "ledger", transaction });
      await assert.rejects(durable.start(), /Cannot start "ledger": its transaction must be able/);
      await assert.rejects(durable.start(), reason);
    }
  } finally {
    await pool.end();
  }
});

test("every runner on PostgreSQL ends a delivery, and stores events in order", async (app) => {
  await app.sql("create table ledger (id serial, label text)");
  const expected = [];
  for (const [library, open] of Object.entries(libraries)) {
    if (/PGlite|SQLite|MySQL/.test(library)) continue;
    const label = library.replaceAll("'", "");
    const { database, makeRunner, send, close } = await open({ url: app.url, max: 2 });
    const { bus, durable, failures } = app.another({ maxAttempts: 1 });
    const transaction = makeRunner(database);
    durable.on("paid", async ({ step }) => {
      await send(transaction.client, `insert into ledger (label) values ('${label} ${step}')`);
      if (step === 1) [2, 3].forEach((step) => bus.emit("paid", { step }));
    }, { name: "ledger", orderBy: "invoice", transaction });
    try {
      await durable.start();
      await bus.publish("paid", { step: 1 });
      await durable.drain();
    } finally {
      await durable.stop().then(close);
    }
    assert.deepEqual(failures, []);
    expected.push(...[1, 2, 3].map((step) => ({ label: `${label} ${step}` })));
  }
  assert.deepEqual(await app.sql("select label from ledger order by id"), expected);
});

const Current = v.object({ cents: v.number() });

test("the listener's schema upgrades a payload, and its filter sees the output", async (app) => {
  const Old = v.pipe(
    v.object({ euros: v.number() }),
    v.transform(({ euros }) => ({ cents: euros * 100 })),
  );
  const heard = [];
  app.durable.on("paid", (payload) => heard.push(payload.cents), {
    name: "books",
    schema: v.unionAsync([Current, Old]),
    filter: ({ cents }) => cents > 100,
  });
  await app.durable.start();
  for (const payload of [{ euros: 2 }, { cents: 300 }, { cents: 5 }]) {
    await app.bus.publish("paid", payload);
  }
  await app.durable.drain();
  assert.deepEqual([heard.sort(), app.failures], [[200, 300], []]);
});

const fitting = {
  "listener's": (app) => [app, { schema: Current }],
  "bus's": (app) => [app.another({ bus: createBus({ schemas: { paid: Current } }) })],
};
for (const [whose, setUp] of Object.entries(fitting)) {
  test(`a payload that does not fit the ${whose} schema is a dead letter`, async (app) => {
    const [{ durable }, options] = setUp(app);
    const heard = [];
    durable.on("paid", (payload) => heard.push(payload), { name: "books", ...options });
    await durable.start();
    await app.bus.publish("paid", { cents: "hunter2" });
    await app.bus.publish("paid", { cents: 1, note: "more" });
    await durable.drain();
    assert.deepEqual(heard, [options ? { cents: 1 } : { cents: 1, note: "more" }]);
    const [{ attempts, error }] = await durable.deadLetters();
    assert.deepEqual([attempts, error.issues[0].path], [1, ["cents"]]);
    assert.match(error.message, /"paid" to "books": .*Expected number \(at payload.cents\)$/);
  });
}
