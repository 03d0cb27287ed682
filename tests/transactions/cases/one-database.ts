// The handle that a runner was given follows its transactions, as `runner.client` does.
import assert from "node:assert/strict";
import { aspect } from "callweave";
import { validate } from "callweave/aspects";
import { outsideTransaction, transactional } from "callweave/transactions";
import * as v from "valibot";
import { sleep } from "../../support/runtime.ts";
import { onPool, testEach, thatWait } from "../databases.ts";
import { libraries } from "../libraries.ts";
import { fail, gate, refusal } from "../setup.ts";

testEach("the database that was passed in joins, with all that was taken from it", async (app) => {
  const { run, nested, database, keep, insert, rows } = app;
  const inserts = [(id) => insert(id, database), ...keep(database)];
  async function insertAll(from) {
    for (const [index, each] of inserts.entries()) await each(from + index);
  }
  await assert.rejects(run(() => insertAll(100).then(() => fail())), /refused/);
  await run(async () => {
    await insertAll(200);
    await assert.rejects(nested(() => insertAll(300).then(() => fail())), /refused/);
  });
  await insertAll(400);
  const ids = [200, 400].flatMap((from) => inserts.map((_, index) => from + index));
  assert.deepEqual(await rows(), ids);
}, { poolSize: 1 });

testEach("it stores nothing for work that outlives a rollback", async (app) => {
  const ended = gate();
  let late;
  await assert.rejects(app.run(() => {
    late = ended.then(() => app.insert(1, app.database));
    fail();
  }));
  ended.open();
  await assert.rejects(late, refusal(/has rolled back/));
  assert.deepEqual(await app.rows(), []);
});

testEach("its own transaction is a nested call, events included", async (app) => {
  const { run, database, transact, add, insert } = app;
  const attempt = (id, end = () => {}) =>
    transact(database, async (inner) => {
      await insert(id, inner);
      await transact(/^PGlite/.test(app.label) ? database : inner, () => add(id + 1).then(end));
    });
  await run(() => Promise.allSettled([attempt(10, () => fail()), attempt(20)]));
  await assert.rejects(run(() => attempt(30).then(() => fail())), /refused/);
  assert.deepEqual(await app.outcome(), { rows: [20, 21], committed: [21], undone: [11, 31] });
}, { only: [thatWait, /^(?!pg|one pg)/], poolSize: 1 });

testEach("so does a proxy of it from aspect(), which keeps its advice", async (app) => {
  let calls = 0;
  const advised = aspect(app.database, {
    use: [{ pointcut: "query", before: () => void calls++ }],
  });
  const runner = app.makeRunner(advised);
  await assert.rejects(runner(() => app.insert(1, advised).then(() => fail())), /refused/);
  await app.insert(2, runner.client);
  assert.deepEqual([await app.rows(), calls], [[2], 1]);
}, { only: /^(pg|PGlite)$/ });

testEach("what Drizzle prepared before the runner joins, and fragments stay whole", async (app) => {
  const { database, keep, close } = await libraries[app.label](app.place);
  const [inserts, sql] = [keep(database), database.$client];
  const failing = app.makeRunner(database)(async () => {
    for (const [id, each] of inserts.entries()) await each(id);
    assert.equal((await sql`select ${sql.unsafe("1 + 1")} as sum`)[0].sum, 2);
    assert.throws(() => sql.begin(() => {}), /Cannot call sql.begin inside a transaction/);
    fail();
  });
  await assert.rejects(failing.finally(close), /refused/);
  assert.deepEqual(await app.rows(), []);
}, { only: /postgres.js|Bun's SQL/ });

testEach("outsideTransaction frees it", async ({ run, database, insert, rows }) => {
  const apart = () => outsideTransaction(() => insert(2, database));
  await assert.rejects(run(() => insert(1).then(apart).then(() => fail())), /refused/);
  assert.deepEqual(await rows(), [2]);
}, { only: onPool });

testEach("a savepoint of a knex trx takes back its events", async ({ run, client, ...app }) => {
  await run(async () => {
    await client().transaction(() => app.add(1));
    await assert.rejects(client().transaction(() => app.add(2).then(() => fail())), /refused/);
    await client().savepoint((inner) => app.add(3).then(() => inner.rollback()));
  });
  assert.deepEqual(await app.outcome(), { rows: [1], committed: [1], undone: [2, 3] });
}, { only: /^knex/ });

testEach("a variant of Kysely that is older than the runner joins", async (app) => {
  const { database, close } = await libraries[app.label](app.place);
  const variant = database.withoutPlugins();
  const runner = app.makeRunner(database);
  const picked = runner.client.$pickTables?.() ?? runner.client.withTables();
  const failing = runner(async () => {
    await app.insert(1, variant);
    await variant.transaction().execute((inner) => app.insert(2, inner));
    await picked.transaction().execute((inner) => app.insert(3, inner));
    fail();
  });
  await assert.rejects(failing.finally(close), /refused/);
  assert.deepEqual(await app.rows(), []);
}, { only: [/^Kysely/, onPool], poolSize: 1 });

testEach("Kysely cancels the query that it is asked to, and no other", async (app) => {
  const { sql } = await import("kysely29");
  function cancelled(text) {
    const options = { signal: AbortSignal.timeout(20), inflightQueryAbortStrategy: "cancel query" };
    return sql.raw(text).execute(app.runner.client, options);
  }
  await app.run(async () => {
    await assert.rejects(app.nested(() => cancelled("select pg_sleep(600)")), /timeout/i);
    const slow = app.sql("select pg_sleep(0.2)");
    await assert.rejects(cancelled("insert into items values (2)"), /timeout/i);
    await slow.then(() => app.insert(1));
  });
  assert.deepEqual(await app.rows(), [1]);
}, { only: /^Kysely 0.29/ });

testEach("an inner transaction of Prisma may ask for more time", async (app) => {
  const { runner: { client }, insert } = app;
  const slowly = (id, timeout) =>
    client.$transaction(
      () => client.$transaction(() => sleep(600).then(() => insert(id)), { timeout }),
      { timeout: 300 },
    );
  await slowly(1, 60_000);
  await assert.rejects(slowly(2), { code: "P2028" });
  await sleep(400);
  assert.deepEqual(await app.rows(), [1]);
}, { only: /^Prisma$/ });

testEach("all events of a TypeORM transaction have one query runner", async (app) => {
  const { run, database, injected } = app;
  const [seen, published] = [new Set(), []];
  const note = ({ queryRunner, manager }) => void seen.add(queryRunner).add(manager);
  database.subscribers.push({
    afterTransactionStart: note,
    beforeTransactionCommit: note,
    afterInsert(event) {
      note(event);
      (event.queryRunner.data.ids ??= []).push(event.entity.id);
    },
    async afterTransactionCommit(event) {
      note(event);
      published.push(event.queryRunner.data.ids, await event.manager.count("items"));
    },
  });
  await run(() => injected.save({ id: 1 }).then(() => injected.insert({ id: 2 })));
  assert.deepEqual([published, seen.size], [[[1, 2], 2], 2]);
}, { only: /^TypeORM/ });

testEach("a TypeORM subscriber can send a statement before another", async (app) => {
  app.database.subscribers.push({
    beforeQuery: ({ query, manager }) => query.includes("(1, 1)") && app.insert(2, manager),
  });
  await app.run(() => app.insert(1));
  assert.deepEqual(await app.rows(), [1, 2]);
}, { only: /^TypeORM/ });

testEach("a bad result rolls back, though it is validated outside", async (app) => {
  const use = [validate({ result: v.pipe(v.number(), v.maxValue(1)) }), transactional(app.runner)];
  const { save } = aspect({ save: (id) => app.add(id).then(() => id) }, { use });
  assert.equal(await save(1), 1);
  await assert.rejects(save(2), { name: "ValidationError" });
  await assert.rejects(app.run(() => save(3).catch(() => {})), /failed inside its transaction/);
  assert.deepEqual(await app.outcome(), { rows: [1], committed: [1], undone: [2, 3] });
}, { only: /^pg$/ });

testEach("an error's stack has its async callers", async (app) => {
  const service = aspect({
    atOnce: async () => fail(),
    later: async () => fail(void await app.insert(1)),
  }, { use: [transactional(app.runner)] });
  async function handleRequest(method) {
    await service[method]();
  }
  for (const method of ["atOnce", "later"]) {
    for (const start of [(work) => work(), app.run]) {
      const { stackTraceLimit } = Error;
      Error.stackTraceLimit = method === "later" ? 10 : 20;
      const { stack } = await start(() => handleRequest(method)).catch((error) => error);
      Error.stackTraceLimit = stackTraceLimit;
      assert.match(stack, /handleRequest/);
    }
  }
}, { only: "Bun" in globalThis ? /^$/ : [] });
