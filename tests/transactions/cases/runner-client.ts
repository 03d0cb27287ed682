// What `runner.client` promises, on every library.
import assert from "node:assert/strict";
import { aspect, onCall } from "callweave";
import { auditListener, openAuditPostgres } from "callweave/audit";
import { afterCommit, currentTransaction, outsideTransaction } from "callweave/transactions";
import { sleep } from "../../support/runtime.ts";
import { onOneConnection, onPool, testEach, thatWait } from "../databases.ts";
import { fail, gate, refusal, transactionOf, watchedBus } from "../setup.ts";

const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);

testEach("what was taken from the client once joins each transaction", async (app) => {
  const { run, nested, keep, runner, rows } = app;
  // Half of them are taken in a transaction that has ended since.
  const inserts = [...keep(runner.client), ...await run(() => keep(runner.client))];
  async function insertAll(from) {
    for (const [index, insert] of inserts.entries()) await insert(from + index);
  }
  await assert.rejects(run(() => insertAll(100).then(() => fail())), /refused/);
  await run(async () => {
    await insertAll(200);
    await assert.rejects(nested(() => insertAll(300).then(() => fail())), /refused/);
  });
  await insertAll(400);
  assert.deepEqual(await rows(), [200, 400].flatMap((from) => range(from, inserts.length)));
});

testEach("none of it stores anything for work that outlives a rollback", async (app) => {
  const inserts = app.keep(app.runner.client);
  const ended = gate();
  let late;
  await assert.rejects(app.run(() => {
    late = inserts.map((insert, id) => ended.then(() => insert(id)));
    fail();
  }));
  ended.open();
  await Promise.all(late.map((each) => assert.rejects(each, refusal(/has rolled back/))));
  assert.deepEqual(await app.rows(), []);
});

testEach("the client's own transaction is a nested call", async (app) => {
  const { run, runner: { client }, transact, add, insert } = app;
  const attempt = (id, end = () => id) =>
    transact(client, (inner) => insert(id, inner).then(() => add(id + 1)).then(() => end()));
  assert.equal(await attempt(10), 10);
  await assert.rejects(attempt(20, fail), /refused/);
  await run(() => Promise.allSettled([attempt(30, fail), attempt(40), add(50)]));
  await assert.rejects(run(() => attempt(60).then(() => fail())), /refused/);
  await transact(client, async (inner) => {
    // PGlite's transaction object has no such method.
    if (/^PGlite/.test(app.label)) inner = client;
    await transact(inner, () => add(70));
    await assert.rejects(transact(inner, () => add(80).then(() => fail())), /refused/);
    await run(() => add(90));
  });
  assert.deepEqual(await app.outcome(), {
    rows: [10, 11, 40, 41, 50, 70, 90],
    committed: [11, 41, 50, 70, 90],
    undone: [21, 31, 61, 80],
  });
}, { only: [thatWait, /^(?!pg|one pg)/] });

testEach("the client joins where its runner is called by hand, or wrapped", async (app) => {
  const { runner, add, run } = app;
  assert.equal(await runner(() => add(1).then(() => run(() => add(2))).then(() => 7)), 7);
  await assert.rejects(runner(() => add(3).then(() => fail())), /refused/);
  let id = 10;
  const retrying = (work) => runner(work).catch(() => runner(work));
  await transactionOf(retrying)(() => run(() => add(++id)).then(() => id === 11 && fail()));
  const repacking = (work) => runner((handle) => work({ handle }));
  const repacked = () => app.nested(() => add(20)).then(() => fail());
  await assert.rejects(transactionOf(repacking)(repacked), /refused/);
  assert.deepEqual(await app.outcome(), {
    rows: [1, 2, 12],
    committed: [1, 2, 12],
    undone: [3, 11, 20],
  });
});

testEach("all runners of one database share their transactions", async (app) => {
  const { makeRunner, database, runner, run, insert } = app;
  for (const other of [makeRunner(database), makeRunner(runner.client)]) {
    const failing = run(async () => {
      await insert(1, other.client);
      await transactionOf(other)(() => insert(2, currentTransaction(other)));
      fail();
    });
    await assert.rejects(failing, /refused/);
  }
  assert.deepEqual(await app.rows(), []);
});

testEach("work outside a transaction does not see it or share its fate", async (app) => {
  const { run, insert, rows } = app;
  const failing = run(async () => {
    await insert(1);
    assert.deepEqual(await outsideTransaction(rows), []);
    await outsideTransaction(() => insert(2));
    fail();
  });
  await assert.rejects(failing, /refused/);
  assert.deepEqual(await rows(), [2]);
}, { only: onPool });

testEach("a lazy query that outsideTransaction returns is sent outside", async (app) => {
  const { run, keep, runner, insert } = app;
  const inserts = keep(runner.client);
  const failing = run(async () => {
    for (const [id, each] of inserts.entries()) {
      await outsideTransaction(() => each(id));
      // What follows it is inside again.
      await outsideTransaction(() => each(id + 10)).then(() => insert(id + 20));
    }
    fail();
  });
  await assert.rejects(failing, /refused/);
  assert.deepEqual(await app.rows(), [0, 10].flatMap((from) => range(from, inserts.length)));
}, { only: onPool });

testEach("calls that come together take turns, in their order", async (app) => {
  const { run, add } = app;
  const steps = [];
  const call = (id) =>
    run(async () => {
      steps.push(id);
      await add(id);
      await sleep(1);
      steps.push(id);
      if (id % 2) fail();
    });
  await Promise.allSettled(range(1, 4).map(call));
  assert.deepEqual(steps, [1, 1, 2, 2, 3, 3, 4, 4]);
  assert.deepEqual(await app.outcome(), { rows: [2, 4], committed: [2, 4], undone: [1, 3] });
}, { only: onOneConnection });

testEach("a statement from outside waits for the one connection, or is refused", async (app) => {
  const { run, insert, rows, keep, runner, label } = app;
  const inserts = keep(runner.client);
  const [opened, tried] = [gate(), gate()];
  const failing = run(() => insert(100).then(opened.open).then(() => tried).then(() => fail()));
  await opened;
  const outside = Promise.allSettled([rows(), ...inserts.map(async (each, id) => await each(id))]);
  await sleep(5);
  tried.open();
  await assert.rejects(failing, /refused/);
  const answers = await outside;
  if (thatWait.test(label)) {
    assert.ok(answers[0].value.every((id) => id !== 100));
    assert.deepEqual(await rows(), range(0, inserts.length));
  } else {
    // Drizzle's inserts are awaited, and so can wait.
    const waited = label.startsWith("Drizzle") ? answers.splice(1) : [];
    for (const { reason } of answers) assert.ok(refusal(/transaction of another call/)(reason));
    assert.deepEqual(await rows(), range(0, waited.length));
  }
}, { only: onOneConnection });

testEach("a listener and the caller can send statements before the next call", async (app) => {
  const { run, bus, insert, errors } = app;
  bus.on("added", afterCommit((id) => insert(id + 10)));
  await Promise.all([1, 2].map((id) => run(() => app.add(id)).then(() => insert(id + 20))));
  assert.deepEqual([(await app.outcome()).rows, errors], [[1, 2, 11, 12, 21, 22], []]);
}, { only: onOneConnection });

testEach("a transaction that awaits its own end is told so", async (app) => {
  const runner = app.makeRunner(app.database, { maxWaitMs: 20 });
  const run = transactionOf(runner);
  await assert.rejects(
    run(() => outsideTransaction(() => run(() => {}))),
    /only connection was not free within 20 ms/,
  );
  await run(() => app.insert(1));
  assert.deepEqual(await app.rows(), [1]);
}, { only: onOneConnection });

testEach("an audit store on the client keeps the records of a rollback", async (app) => {
  for (const database of [app.runner.client, app.database]) {
    await app.sql("drop table if exists kept cascade");
    const store = await openAuditPostgres(database, { table: "kept" });
    const { bus, errors } = watchedBus();
    const listener = auditListener({ store });
    const inner = aspect({ fail: async () => fail() }, { bus });
    onCall(inner, "fail", { throw: listener });
    await assert.rejects(app.run(() => inner.fail().finally(() => sleep(50))), /refused/);
    await bus.drain();
    assert.deepEqual([(await store.query({})).total, errors], [1, []]);
    await store.close();
  }
}, { only: /^(pg|PGlite)$/ });

testEach("200 calls at once on a pool of one each keep their own fate", async (app) => {
  const ids = range(1, 200);
  await Promise.allSettled(
    ids.map((id) => app.run(() => app.add(id).then(() => id % 2 && fail()))),
  );
  const [even, odd] = [0, 1].map((rest) => ids.filter((id) => id % 2 === rest));
  assert.deepEqual(await app.outcome(), { rows: even, committed: even, undone: odd });
}, { poolSize: 1 });
