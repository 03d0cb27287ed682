import assert from "node:assert/strict";
import { afterCommit, currentTransaction } from "callweave/aspects";
import { defer, mergeMap, of, Subject } from "rxjs";
import { sleep } from "../../support/runtime.ts";
import { notOnMysql, onPostgres, testEach } from "../databases.ts";
import { fail, gate, transactionOf } from "../setup.ts";

const undone = (...ids) => ({ rows: [], committed: [], undone: ids });
const stored = (...ids) => ({ rows: ids, committed: ids, undone: [] });

/** A runner that stops between its work and its commit, until `release` opens. */
function pausing({ runner: inner, sql }) {
  const [committing, release] = [gate(), gate()];
  const runner = (work) =>
    inner(async (handle) => {
      await work(handle);
      committing.open();
      await release;
    });
  const insert = (id, on = currentTransaction(runner)) =>
    sql(`insert into items values (${id}, ${Math.abs(id)})`, on);
  return { runner, insert, committing, release, run: transactionOf(runner) };
}

testEach("a call made during the commit shares its fate", async (app) => {
  for (const [first, rows] of [[[1, -1], []], [[1], [1, 2]]].slice(app.isMysql ? 1 : 0)) {
    const { run, insert, committing, release } = pausing(app);
    let late;
    const batch = run(async () => {
      late = committing.then(() => [run(() => insert(2)), release.open()][0]);
      for (const id of first) await insert(id);
    });
    const [{ status }] = await Promise.allSettled([batch, committing]);
    assert.equal(status, rows.length ? "fulfilled" : "rejected");
    await (rows.length ? late : assert.rejects(late, /has rolled back/));
    assert.deepEqual((await app.outcome()).rows, rows);
  }
});

testEach("a statement during the commit is refused", async (app) => {
  const { run, runner, insert, committing, release } = pausing(app);
  let late;
  await run(async () => {
    const kept = currentTransaction(runner);
    late = Promise.allSettled([
      committing.then(() => insert(2)),
      committing.then(() => insert(3, kept)),
    ]).finally(release.open);
    await insert(1);
  });
  for (const { reason } of await late) assert.match(reason.message, /is being committed/);
  assert.deepEqual((await app.outcome()).rows, [1]);
});

testEach("all of an async listener's statements are in the transaction", async (app) => {
  const { run, bus, insert, add, sql, spoilCommit, errors } = app;
  bus.on("added", async (id) => {
    for (const step of [1, 2, 3]) await insert(id + step);
  });
  await assert.rejects(run(() => spoilCommit().then(() => add(10))), app.violation);
  assert.deepEqual(await app.outcome(), undone(10));
  await run(() => add(20));
  assert.deepEqual((await app.outcome()).rows, [20, 21, 22, 23]);
  assert.equal((await sql("select distinct xmin::text from items")).length, 1);
  assert.deepEqual(errors, []);
}, { only: onPostgres });

testEach("a slow listener stores nothing after a failed commit", async (app) => {
  const { run, bus, insert, add, spoilCommit, errors } = app;
  const ended = gate();
  bus.on("added", () => insert(2).then(() => ended).then(() => insert(3)));
  await assert.rejects(run(() => spoilCommit().then(() => add(1))), app.violation);
  ended.open();
  assert.deepEqual(await app.outcome(), undone(1));
  assert.match(errors[0].message, /has rolled back/);
}, { only: notOnMysql });

testEach("a listener's failed statement fails the call, wherever it comes", async (app) => {
  const { run, bus, sql, add } = app;
  bus.on("added", async (before) => {
    for (let count = 0; count < before; count++) await sql("select 1");
    await sql("select 1 / 0");
  });
  for (const before of [0, 1, 2]) {
    await assert.rejects(run(() => add(before)), ({ message, code, cause }) => {
      assert.match(message, /^Cannot commit Service.run: a statement failed/);
      assert.deepEqual([code, cause.code], ["22012", "22012"]);
      return true;
    });
  }
  assert.deepEqual(await app.outcome(), undone(0, 1, 2));
}, { only: onPostgres });

testEach("a failed statement that the method undoes is no obstacle", async (app) => {
  const { run, sql, add } = app;
  await run(async () => {
    await sql("savepoint mine");
    await sql("select missing").catch(() => sql("rollback to savepoint mine"));
    await add(1);
  });
  assert.deepEqual(await app.outcome(), stored(1));
});

testEach("a client that is kept reaches neither the next transaction nor none", async (app) => {
  const { run, client, insert, add } = app;
  for (const [id, end] of [[1, () => {}], [2, fail]]) {
    let kept;
    await run(() => add(id).then(() => kept = client()).then(() => end())).catch(() => {});
    const refusal = /has (ended|rolled back)|already (complete|released)/;
    await assert.rejects(insert(8, kept), refusal);
    await run(async () => {
      await add(id + 10);
      await assert.rejects(insert(9, kept), refusal);
      await assert.rejects(app.sql("rollback", kept), refusal);
    });
  }
  assert.deepEqual(await app.outcome(), { ...stored(1, 11, 12), undone: [2] });
}, { poolSize: 1 });

testEach("a method that rolls back by itself has not committed", async (app) => {
  const { run, sql, add, client, insert } = app;
  const rollBack = (id, text, then) =>
    run(async () => {
      const kept = client();
      await add(id);
      await sql(text);
      await then?.(kept);
    });
  await assert.rejects(rollBack(1, "rollback"), /Cannot commit Service.run: it was rolled back/);
  await assert.rejects(
    rollBack(
      2,
      app.isSqlite || app.isMysql ? "/* give up */ ROLLBACK;" : "/* give up */ ABORT;",
      () => fail(),
    ),
    /refused/,
  );
  await assert.rejects(rollBack(3, "rollback", (kept) => insert(9, kept)), /has rolled back/);
  await assert.rejects(
    rollBack(4, "rollback; insert into items values (9)"),
    /end the transaction/,
  );
  assert.deepEqual(await app.outcome(), undone(1, 2, 3, 4));
});

testEach("a method cannot commit by itself, even if it hides the refusal", async (app) => {
  const { run, sql, add } = app;
  await assert.rejects(run(() => add(1).then(() => sql("commit"))), /end the transaction/);
  await assert.rejects(
    run(() => add(2).then(() => sql("select 1; end").catch(() => {}))),
    /Cannot commit Service.run: its work tried to end/,
  );
  assert.deepEqual(await app.outcome(), undone(1, 2));
});

testEach("an error that rollbackOn lets pass is the cause when the commit fails", async (app) => {
  const { runner, sql, add, spoilCommit } = app;
  const lenient = transactionOf(runner, { rollbackOn: () => false });
  await assert.rejects(lenient(() => add(1).then(() => add(1))), ({ message, code, cause }) => {
    assert.match(message, /^Cannot commit Service.run/);
    assert.deepEqual([code, cause.code, cause.table ?? cause.table_name], [
      "23505",
      "23505",
      "items",
    ]);
    return true;
  });
  const cause = new Error("sold out");
  await assert.rejects(lenient(() => sql("select 1 / 0").catch(() => fail(cause))), { cause });
  await assert.rejects(lenient(() => spoilCommit().then(() => fail(cause))), {
    message: /^Cannot commit Service.run: .*(duplicate key|UniqueConstraint)/,
    code: app.label.includes("Bun") ? "ERR_POSTGRES_SERVER_ERROR" : "23505",
    cause,
  });
  assert.deepEqual(await app.outcome(), undone(1));
}, { only: onPostgres });

testEach("a runner can retry a serialization failure that was caught inside", async (app) => {
  const runner = (work) =>
    app.runner(work).catch((error) => error.code === "40001" ? app.runner(work) : fail(error));
  const run = transactionOf(runner);
  const conflict = () =>
    app.sql("do $$ begin raise serialization_failure; end $$", currentTransaction(runner));
  for (const inner of [conflict, () => run(conflict)]) {
    let attempts = 0;
    await run(() => ++attempts === 1 && inner().catch(() => {}));
    assert.equal(attempts, 2);
  }
}, { only: onPostgres });

testEach("a result that would write after the commit is refused", async (app) => {
  const { run, add, insert } = app;
  await assert.rejects(
    run(() => add(1).then(() => defer(() => insert(2).then(() => fail())))),
    /Service.run in a transaction: it returned an Observable/,
  );
  const writing = await run(() =>
    (async function* () {
      yield "harmless";
      await insert(3);
    })()
  );
  assert.equal((await writing.next()).value, "harmless");
  await assert.rejects(writing.next(), /generator that Service.run returned/);
  assert.deepEqual(await app.outcome(), undone(1));

  const progress = new Subject();
  assert.equal(await run(() => progress), progress);
  await assert.rejects(run(() => progress.pipe(mergeMap(insert))), /it returned an Observable/);
  await run(() => run(() => of(1)).then(() => {}));
  const calling = await run(() =>
    (async function* () {
      await sleep();
      yield await run(() => insert(4));
    })()
  );
  await calling.next();
  assert.deepEqual((await app.outcome()).rows, [4]);
});

testEach(
  "with lateWork refused, a listener that outlives the commit cannot autocommit",
  async (app) => {
    const { run, add, insert, bus, errors } = app;
    const strict = transactionOf(app.runner, { lateWork: "refused" });
    const elsewhere = transactionOf((work) => work({}));
    const committed = gate();
    bus.on("slow", (work) => committed.then(work));
    await strict(async () => {
      await add(1);
      bus.emit("slow", () => insert(10));
      bus.emit("slow", () => elsewhere(() => insert(11)));
      await app.nested(() => bus.emit("slow", () => insert(12)));
      bus.emit("slow", () => run(() => add(2)));
      bus.emit("slow", afterCommit(() => add(3)));
    });
    await run(() => strict(() => bus.emit("slow", () => insert(13))));
    await run(() => bus.emit("slow", () => add(4)));
    committed.open();
    assert.deepEqual(await app.outcome(), stored(1, 2, 3, 4));
    assert.deepEqual(errors.map(({ message }) => /has ended/.test(message)), Array(4).fill(true));
  },
);
