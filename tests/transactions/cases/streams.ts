// Cursors and streams, which hear from the connection's socket and keep the connection busy.
import assert from "node:assert/strict";
import { once } from "node:events";
import pg from "pg";
import QueryStream from "pg-query-stream";
import { outsideTransaction } from "callweave/transactions";
import { testEach } from "../databases.ts";
import { fail } from "../setup.ts";

const numbers = (count) => `select generate_series(1, ${count}) as id`;
const streaming = { only: /^(pg|(knex|TypeORM)( on MySQL)?)$/, poolSize: 2 };

const numbersOnMysql = (count) =>
  "with recursive n as (select 1 as i union all select i + 1 from n where i < 400) " +
  `select (a.i - 1) * 400 + b.i as id from n a, n b order by id limit ${count}`;

async function streamOf({ runner: { client }, label, isMysql }, count) {
  const text = isMysql ? numbersOnMysql(count) : numbers(count);
  if (label.startsWith("knex")) return client.raw(text).stream();
  if (label.startsWith("TypeORM")) return await client.createQueryRunner().stream(text);
  return (await client.connect()).query(new QueryStream(text));
}

testEach("what the listeners of a stream write is in its transaction", async (app) => {
  async function copy() {
    const writes = [];
    const stream = await streamOf(app, 150);
    await once(stream.on("data", ({ id }) => id % 75 || writes.push(app.add(+id))), "end");
    await Promise.all(writes);
  }
  await assert.rejects(app.run(() => copy().then(() => fail())), /refused/);
  assert.deepEqual(await app.outcome(), { rows: [], committed: [], undone: [75, 150] });
  await app.run(copy);
  assert.deepEqual(await app.rows(), [75, 150]);
}, streaming);

testEach("so is what the callbacks of a cursor or a Query write", async (app) => {
  const writeIn = (listen) => new Promise((done) => listen(() => done(app.insert(++id))));
  let id = 0;
  const failing = app.run(async () => {
    const client = await app.runner.client.connect();
    await writeIn((write) => client.query(new pg.Query(numbers(1))).on("row", write));
    await writeIn((write) => client.query(new QueryStream(numbers(1)).cursor).read(5, write));
    fail();
  });
  await assert.rejects(failing, /refused/);
  assert.deepEqual([id, await app.rows()], [2, []]);
}, { only: /^pg$/ });

testEach("a stream that is left half read does not hold up the rollback", async (app) => {
  const { run, nested, add } = app;
  async function giveUp(id) {
    await add(id);
    await once(await streamOf(app, 100_000), "readable");
    fail();
  }
  await assert.rejects(run(() => giveUp(1)), /refused/);
  await run(() => assert.rejects(nested(() => giveUp(2)), /refused/).then(() => add(3)));
  assert.deepEqual(await app.outcome(), { rows: [3], committed: [3], undone: [1, 2] });
}, { ...streaming, poolSize: 1 });

testEach("nor does a cursor", async ({ run, runner, rows }) => {
  const { cursor } = new QueryStream(numbers(10));
  const failing = run(async () =>
    fail(await (await runner.client.connect()).query(cursor).read(1))
  );
  await assert.rejects(failing, (first) => first[0].id === 1);
  assert.deepEqual(await rows(), []);
}, { only: /^pg$/, poolSize: 1 });

testEach("a loop that breaks out of a stream does not hold up the commit", async (app) => {
  await app.run(async () => {
    for await (const { id } of await streamOf(app, 100_000)) if (+id === 5) break;
    await app.add(1);
  });
  assert.deepEqual(await app.rows(), [1]);
}, streaming);

testEach("a query that outsideTransaction returns is streamed outside", async (app) => {
  const seen = await app.run(async () => {
    await app.insert(1);
    const query = () => app.runner.client.raw("select txid_current_if_assigned() as id");
    const idsIn = async (stream) => (await stream.toArray()).map(({ id }) => id !== null);
    return [await idsIn(query().stream()), await idsIn(outsideTransaction(query).stream())];
  });
  assert.deepEqual(seen, [[true], [false]]);
}, { only: /^knex$/, poolSize: 2 });
