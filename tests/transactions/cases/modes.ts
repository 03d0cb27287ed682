import assert from "node:assert/strict";
import { notOnMysql, onPool, onPostgres, testEach } from "../databases.ts";
import { fail, gate, refusal, transactionOf } from "../setup.ts";

const readOnly = refusal(/read-?only/i);

testEach("the level is the call's, the runner's or the database's", async (app) => {
  const { makeRunner, database, runner, sql, run } = app;
  const level = async () =>
    (await sql("select current_setting('transaction_isolation') as level"))[0].level;
  const repeatable = makeRunner(database, { isolation: "repeatable read" });
  assert.deepEqual([
    await transactionOf(repeatable)(level),
    await transactionOf(repeatable, { isolation: "serializable" })(level),
    await transactionOf(repeatable, { isolation: "read committed" })(level),
    await runner(level, { isolation: "serializable" }),
    await transactionOf((work, mode) => runner(work, mode), { isolation: "serializable" })(level),
    await run(level),
  ], [
    ...["repeatable read", "serializable", "read committed"],
    ...["serializable", "serializable", "read committed"],
  ]);
}, { only: onPostgres });

testEach("of two serializable calls that conflict, one fails whole", async (app) => {
  const serializable = transactionOf(app.runner, { isolation: "serializable" });
  const reads = [gate(), gate()];
  const answers = await Promise.allSettled([0, 1].map((id) =>
    serializable(async () => {
      await app.rows();
      reads[id].open();
      await Promise.all(reads);
      app.bus.emit("added", id);
      await app.insert(id);
    })
  ));
  const kept = answers.findIndex(({ status }) => status === "fulfilled");
  assert.deepEqual(await app.outcome(), { rows: [kept], committed: [kept], undone: [1 - kept] });
}, { only: onPool });

testEach("a level that the database lacks is refused", async (app) => {
  const { makeRunner, database, runner, isSqlite } = app;
  const mode = { isolation: isSqlite ? "read committed" : "read uncommitted" };
  const lacking = /(SQLite has only serializable|PostgreSQL has only read committed.*), got "read/;
  assert.throws(() => makeRunner(database, mode), lacking);
  assert.throws(() => transactionOf(runner, mode), lacking);
  await assert.rejects(runner(assert.fail, mode), lacking);
  await transactionOf(runner, { isolation: "serializable" })(() => app.insert(1));
  assert.deepEqual(await app.rows(), [1]);
}, { only: notOnMysql });

testEach("a read-only transaction reads, refuses writes, and leaves no trace", async (app) => {
  const { makeRunner, database, runner, insert, rows, run } = app;
  const reader = makeRunner(database, { readOnly: true });
  await transactionOf(reader, { readOnly: false })(() => insert(1));
  for (const reading of [transactionOf(reader), transactionOf(runner, { readOnly: true })]) {
    assert.deepEqual(await reading(rows), [1]);
    await assert.rejects(reading(() => insert(8)), readOnly);
    await assert.rejects(reading(() => run(() => insert(9))), readOnly);
  }
  await run(() => insert(2));
  await insert(3);
  assert.deepEqual(await rows(), [1, 2, 3]);
}, { only: notOnMysql, poolSize: 1 });

testEach("a read-only call is read-only inside a transaction that writes", async (app) => {
  const { runner, insert, rows, run } = app;
  const reading = transactionOf(runner, { readOnly: true });
  const trying = transactionOf(runner, { readOnly: true, propagation: "nested" });
  await run(async () => {
    await insert(1);
    assert.deepEqual(await reading(() => reading(rows)), [1]);
    await assert.rejects(trying(() => insert(8)), readOnly);
    await insert(2);
  });
  await assert.rejects(run(() => reading(() => insert(9))), readOnly);
  await assert.rejects(run(() => reading(() => fail()).catch(() => {})), /failed inside its/);
  assert.deepEqual(await rows(), [1, 2]);
}, { only: notOnMysql });

testEach("a call cannot join a transaction that gives less than it asks for", async (app) => {
  const as = (options) => transactionOf(app.runner, options);
  await assert.rejects(
    as({ readOnly: true })(() => as({ readOnly: false })(assert.fail)),
    /Cannot call Service.run: it needs a transaction that is writable, and the open one is read-only/,
  );
  const serializable = { isolation: "serializable" };
  if (app.isSqlite) return assert.equal(await app.run(() => as(serializable)(() => 1)), 1);
  for (const propagation of ["required", "mandatory", "nested"]) {
    const strict = () => as({ ...serializable, propagation })(assert.fail);
    await assert.rejects(app.run(strict), /is serializable, and the open one has the database's/);
    await assert.rejects(as({ isolation: "repeatable read" })(strict), /one is repeatable read/);
  }
  assert.equal(await as(serializable)(() => as({ isolation: "repeatable read" })(() => 1)), 1);
  assert.equal(await app.run(() => as({ isolation: "read committed" })(() => 2)), 2);
}, { only: notOnMysql });
