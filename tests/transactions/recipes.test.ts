import assert from "node:assert/strict";
import { after, test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { afterCommit, afterRollback, currentTransaction } from "callweave/aspects";
import createKnex from "knex";
import pg from "pg";
import { knexRunner } from "../../examples/recipes/knex.ts";
import { pgRunner } from "../../examples/recipes/pg.ts";
import { pgliteRunner } from "../../examples/recipes/pglite.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { fail, transactionOf, watchedBus } from "./setup.ts";

async function checkRecipe(runner, database, method) {
  const sql = (text) => (currentTransaction(runner) ?? database)[method](text);
  const run = transactionOf(runner);
  const { bus } = watchedBus();
  const [committed, undone] = [[], []];
  bus.on("added", afterCommit((id) => committed.push(id)));
  bus.on("added", afterRollback((id) => undone.push(id)));
  const add = (id, twin = id) =>
    run(() => sql(`insert into items values (${id}, ${twin})`).then(() => bus.emit("added", id)));
  await sql("drop table if exists items");
  await sql("create table items (id int primary key, twin int unique initially deferred)");

  await run(() => add(1).then(() => add(2)));
  await assert.rejects(run(() => add(3).then(() => fail())), /refused/);
  await assert.rejects(run(() => add(4).then(() => add(1))), { code: "23505" });
  // The constraint is only checked at the commit.
  await assert.rejects(add(5, 1), { code: "23505" });
  await assert.rejects(
    run(() => add(6).then(() => sql("select 1 / 0").catch(() => {}))),
    /aborted/,
  );
  await Promise.allSettled([add(7), run(() => add(8).then(() => fail())), add(9)]);

  await bus.drain();
  const { rows } = await sql("select id from items order by id");
  assert.deepEqual(rows.map((row) => row.id), [1, 2, 7, 9]);
  assert.deepEqual([committed.sort(), undone.sort()], [[1, 2, 7, 9], [3, 4, 5, 6, 8]]);
  return { run, sql, add };
}

async function checkOnServer(runner, database, method) {
  const { run, sql, add } = await checkRecipe(runner, database, method);
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  await assert.rejects(run(() => apart(() => add(10)).then(() => fail())), /refused/);
  const cutOff = () => sql("select pg_terminate_backend(pg_backend_pid())").catch(() => {});
  await assert.rejects(run(() => add(11).then(cutOff)));
  await add(12);
  const { rows } = await sql("select id from items where id > 9 order by id");
  assert.deepEqual(rows.map((row) => row.id), [10, 12]);
}

let started;
const serverUrl = async () => (await (started ??= startPostgres())).url;
after(async () => await (await started)?.stop());

test("the PGlite recipe", async () => {
  const db = new PGlite();
  try {
    const runner = pgliteRunner(db);
    const { run } = await checkRecipe(runner, db, "query");
    const apart = transactionOf(runner, { propagation: "requiresNew" });
    await assert.rejects(run(() => apart(() => {})), /PGlite has only one connection/);
    assert.equal(await apart(() => "alone"), "alone");
  } finally {
    await db.close();
  }
});

test("the pg recipe", needsPostgres, async () => {
  const pool = new pg.Pool({ connectionString: await serverUrl() });
  try {
    await checkOnServer(pgRunner(pool), pool, "query");
    assert.equal(pool.idleCount, pool.totalCount);
  } finally {
    await pool.on("error", () => {}).end();
  }
});

test("the knex recipe", needsPostgres, async () => {
  const knex = createKnex({ client: "pg", connection: await serverUrl(), log: { warn() {} } });
  try {
    await checkOnServer(knexRunner(knex), knex, "raw");
  } finally {
    await knex.destroy();
  }
});
