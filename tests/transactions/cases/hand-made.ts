// A library's own `transaction`, used as a runner.
import assert from "node:assert/strict";
import { currentTransaction } from "callweave/transactions";
import { runtime } from "../../support/runtime.ts";
import { testEach } from "../databases.ts";
import { fail, transactionOf } from "../setup.ts";

testEach("a hand-made runner does not pass off a swallowed failure as a commit", async (app) => {
  const { transact, database, bus, label } = app;
  // Ours has changed the DataSource, but not a manager that is made afterwards.
  const own = () => label === "TypeORM" ? database.createEntityManager() : database;
  const runner = (work) => transact(own(), work);
  const run = transactionOf(runner);
  const send = (text) => app.sql(text, currentTransaction(runner));
  const add = (id) => send(`insert into items values (${id})`).then(() => bus.emit("added", id));
  await run(() => add(1));
  const failing = label === "TypeORM"
    ? () => currentTransaction(runner).insert("items", { id: 1 })
    : () => add(1);
  await assert.rejects(run(() => add(2).then(failing).catch(() => {})), /Cannot commit .* aborted/);
  assert.deepEqual(await app.outcome(), { rows: [1], committed: [1], undone: [2] });
}, { only: /^(Drizzle|Kysely|Prisma|TypeORM)$/ });

testEach("a runner that commits before async work ends is refused", async (app) => {
  const { database: db, label, insert } = app;
  function hasty(work) {
    db.exec("begin");
    const worked = work(db);
    db.exec("commit");
    return worked;
  }
  const runners = label.includes("Drizzle") ? [(work) => db.transaction(work)] : [
    hasty,
    async (work) => await hasty(work),
    ...db.transaction ? [(work) => db.transaction(work)(db)] : [],
    ...runtime === "bun" ? [(work) => db.transaction(work)()] : [],
  ];
  for (const runner of runners) {
    await assert.rejects(
      transactionOf(runner)(() => insert(1, db).then(() => insert(2, db))),
      // better-sqlite3 has noticed it too.
      /commits before async work has ended|cannot return a promise/,
    );
  }
  assert.deepEqual(await app.rows(), []);
}, { only: /^(better-|Drizzle on )?SQLite/ });

testEach("a hand-made runner that waits for its work still works", async (app) => {
  const { database: db, insert } = app;
  const run = transactionOf(async (work) => {
    db.exec("begin");
    await work(db).then(() => db.exec("commit"), (error) => (db.exec("rollback"), fail(error)));
  });
  await run(() => insert(1, db));
  await assert.rejects(run(() => insert(2, db).then(() => fail())), /refused/);
  assert.deepEqual(await app.rows(), [1]);
}, { only: /^(better-)?SQLite/ });
