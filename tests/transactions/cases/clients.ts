// What each client offers besides its plain statement.
import assert from "node:assert/strict";
import { outsideTransaction } from "callweave/aspects";
import pg from "pg";
import sinon from "sinon";
import { testEach } from "../databases.ts";
import { fail, gate, transactionOf } from "../setup.ts";

const onPg = { only: /^pg$/, poolSize: 1 };

testEach("the client is still a client, but not the method's to release", async (app) => {
  let kept;
  await app.run(async () => {
    kept = app.client();
    assert.ok(kept instanceof pg.Client);
    assert.equal(kept.constructor, pg.Client);
    assert.equal(app.client(), kept);
    assert.equal(kept.escapeLiteral("it's"), "'it''s'");
    await kept.query({ name: "add", text: "insert into items values ($1)", values: [1] });
  });
  assert.throws(() => kept.release(), /has ended/);
  await assert.rejects(app.run(() => app.client().release()), /end the transaction/);
  await assert.rejects(app.run(() => app.client().query({ text: "commit" })), /end the/);
  assert.deepEqual((await app.outcome()).rows, [1]);
}, onPg);

testEach("a method that returns the client gives the stand-in", async ({ run, client }) => {
  const kept = await run(() => client().setMaxListeners(20));
  await assert.rejects(kept.query("select 1"), /has ended/);
}, onPg);

testEach("the client's query can be wrapped for one call, or for good", async (app) => {
  const { run, client, insert } = app;
  const seen = [];
  await run(async () => {
    const { query } = client();
    assert.equal(client().query, query);
    client().query = (text) => (seen.push("once"), query.call(client(), text));
    await insert(1);
    client().query = query;
    const spy = sinon.spy(client(), "query");
    await insert(2);
    spy.restore();
    assert.equal(spy.callCount, 1);
  });
  const kept = await run(() => {
    const query = client().query.bind(client());
    client().query = (...args) => (seen.push(args[0].split(" ")[0]), query(...args));
    return client();
  });
  await run(() => insert(3));
  assert.deepEqual(seen, ["once", "commit", "begin", "insert", "commit"]);
  await assert.rejects(insert(4, kept), /has ended/);
  assert.deepEqual((await app.outcome()).rows, [1, 2, 3]);
}, onPg);

testEach("statements with callbacks are waited for, and refused through them", async (app) => {
  const { run, client } = app;
  let kept;
  await run(() => {
    kept = client();
    kept.query("insert into items values (1) returning id", (_, { rows: [{ id }] }) => {
      client().query({ text: "insert into items values ($1)", values: [id + 1], callback() {} });
    });
  });
  assert.equal(
    (await app.sql("select from items group by xmin::text having count(*) = 2")).length,
    1,
  );
  const refusal = await new Promise((resolve) => kept.query("select 1", [], resolve));
  assert.match(refusal.message, /has ended/);
  await assert.rejects(run(() => client().query("select 1 / 0", () => {})), { code: "22012" });
}, onPg);

testEach("a query object is handed back, or refused at once", async ({ run, client }) => {
  const kept = await run(async () => {
    const query = new pg.Query("select 7 as number");
    assert.equal(client().query(query), query);
    assert.deepEqual(await new Promise((resolve) => query.on("row", resolve)), { number: 7 });
    return client();
  });
  assert.throws(() => kept.query(new pg.Query("select 1")), /has ended/);
}, onPg);

testEach("a query object that fails cannot pass for a commit", async (app) => {
  const failing = app.run(() => {
    app.bus.emit("added", 1);
    app.client().query(new pg.Query("select 1 / 0")).on("error", () => {});
  });
  await assert.rejects(failing, /a statement failed/);
  assert.deepEqual(await app.outcome(), { rows: [], committed: [], undone: [1] });
}, onPg);

testEach("the transaction's own rollback and commit methods tell the truth", async (app) => {
  const { run, add, client, label } = app;
  const rollBack = (id) => add(id).then(() => client().rollback());
  await assert.rejects(run(() => rollBack(1)), /it was rolled back/);
  await assert.rejects(run(() => rollBack(2).then(() => fail())), /refused/);
  const commit = () => label.includes("knex") ? client().commit() : client().exec("commit");
  await assert.rejects(run(() => add(3).then(commit)), /end the transaction/);
  await run(() => add(4));
  assert.deepEqual(await app.outcome(), { rows: [4], committed: [4], undone: [1, 2, 3] });
}, { only: /^(knex|PGlite)/, poolSize: 1 });

testEach("tagged statements are watched too", async ({ run, client }) => {
  await assert.rejects(run(() => client().sql`select 1 / ${0}`.catch(() => {})), { code: "22012" });
  await assert.rejects(run(() => client().sql`commit`), /end the transaction/);
}, { only: /^PGlite/ });

testEach("builders, transacting and knex's own savepoints work", async (app) => {
  const { run, client, database, bus } = app;
  bus.on("added", async () => {
    await client()("items").insert({ id: 3 });
    await database("items").insert({ id: 4 }).transacting(client());
    await client().transaction((inner) => inner("items").insert({ id: 5 }));
  });
  await run(async () => {
    await client().transaction((inner) => inner("items").insert({ id: 1 }));
    await client().transaction((inner) => inner("items").insert([{ id: 2 }, { id: 1 }]))
      .catch(() => {});
    await bus.publish("added");
  });
  assert.deepEqual([(await app.outcome()).rows, app.errors], [[1, 3, 4, 5], []]);
}, { only: /^knex/ });

testEach("a COMMIT that is answered with ROLLBACK fails the call", async (app) => {
  // The statement goes round the runner, so only the answer can tell.
  const runner = (work) =>
    app.runner(async (transaction) => {
      await work(transaction);
      await (await transaction.client.acquireConnection()).query("select 1 / 0").catch(() => {});
    });
  await assert.rejects(transactionOf(runner)(() => app.bus.emit("added", 1)), /aborted/);
  assert.deepEqual((await app.outcome()).undone, [1]);
}, { only: /^knex$/ });

testEach("one transaction can serve many calls, as it does in a test suite", async (app) => {
  const shared = await app.database.transaction();
  try {
    const run = transactionOf(app.makeRunner(shared));
    for (const id of [1, 2]) await run(() => app.insert(id, shared));
    await assert.rejects(run(() => app.insert(3, shared).then(() => fail())), /refused/);
    assert.equal((await app.sql("select from items", shared)).length, 2);
  } finally {
    await shared.rollback();
  }
}, { only: /^knex$/ });

testEach("a statement of unknown origin is refused while a savepoint is open", async (app) => {
  const { run, nested, client, insert } = app;
  await run(async () => {
    const kept = client();
    const [opened, tried] = [gate(), gate()];
    const inner = nested(() => (opened.open(), tried));
    await opened;
    await assert.rejects(outsideTransaction(() => insert(1, kept)), /a nested call is running/);
    tried.open();
    await inner;
    await outsideTransaction(() => insert(2, kept));
  });
  assert.deepEqual((await app.outcome()).rows, [2]);
});
