import assert from "node:assert/strict";
import { onOneConnection, onPool, testEach } from "../databases.ts";
import { fail, transactionOf } from "../setup.ts";

const KILL = "kill connection_id()";

testEach("a runner commits, rolls back and notices a failed commit", async (app) => {
  const { run, sql, bus } = app;
  const add = (id, twin = id) =>
    run(() => sql(`insert into items values (${id}, ${twin})`).then(() => bus.emit("added", id)));

  await run(() => add(1).then(() => add(2)));
  await assert.rejects(run(() => add(3).then(() => fail())), /refused/);
  await assert.rejects(run(() => add(4).then(() => add(1))), app.violation);
  await assert.rejects(add(5, 1), app.violation);
  const fatal = app.isSqlite ? "insert or rollback into items values (1, 1)" : "select 1 / 0";
  await assert.rejects(
    run(() => add(6).then(() => sql(app.isMysql ? KILL : fatal).catch(() => {}))),
    app.isSqlite || app.isMysql ? /it was rolled back|was aborted/ : /aborted/,
  );
  await Promise.allSettled([add(7), run(() => add(8).then(() => fail())), add(9)]);
  assert.deepEqual(await app.outcome(), {
    rows: [1, 2, 7, 9],
    committed: [1, 2, 7, 9],
    // MySQL refuses the twin at once, before its event.
    undone: app.isMysql ? [3, 4, 6, 8] : [3, 4, 5, 6, 8],
  });
});

testEach("requiresNew commits apart, and a lost connection is survived", async (app) => {
  const { run, sql, add, runner, database, label } = app;
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  await assert.rejects(run(() => apart(() => add(10)).then(() => fail())), /refused/);
  const cutOff = () =>
    sql(app.isMysql ? KILL : "select pg_terminate_backend(pg_backend_pid())").catch(() => {});
  await assert.rejects(run(() => add(11).then(cutOff)));
  await run(() => add(12));
  assert.deepEqual((await app.outcome()).rows, [10, 12]);
  if (/^pg/.test(label)) assert.equal(database.idleCount, database.totalCount);
}, { only: onPool });

testEach("requiresNew is refused where it would wait for ever", async ({ run, runner }) => {
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  await assert.rejects(
    run(() => apart(() => {})),
    /(PGlite|SQLite|a pg Client) has only one connection/,
  );
  assert.equal(await apart(() => "alone"), "alone");
}, { only: onOneConnection });
