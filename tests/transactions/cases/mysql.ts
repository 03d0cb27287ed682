// Where MySQL differs: it goes on after most failures, and ends a transaction unasked.
import assert from "node:assert/strict";
import { testEach } from "../databases.ts";
import { fail, gate, refusal, transactionOf } from "../setup.ts";

const onMysql = { only: /MySQL/ };

testEach("a deadlock that is caught commits nothing, nor does what was queued", async (app) => {
  const { run, sql, add, insert } = app;
  await insert(1).then(() => insert(2));
  const locks = [gate(), gate()];
  const lock = (id) => sql(`select id from items where id = ${id} for update`);
  const answers = await Promise.allSettled([0, 1].map((side) =>
    run(async () => {
      const from = 10 + 10 * side;
      await add(from);
      await lock(1 + side).then(locks[side].open);
      await Promise.all(locks);
      await Promise.allSettled([lock(2 - side), insert(from + 1)]);
      await insert(from + 2).catch(() => {});
    })
  ));
  const lost = answers.findIndex(({ reason }) => reason);
  assert.match(answers[lost].reason.message, /rolled back by the database/);
  assert.match(answers[lost].reason.cause.message, /deadlock/i);
  const kept = lost ? 10 : 20;
  assert.deepEqual(await app.outcome(), {
    rows: [1, 2, kept, kept + 1, kept + 2],
    committed: [kept],
    undone: [30 - kept],
  });
}, onMysql);

testEach("another failure that is caught leaves the transaction open", async (app) => {
  await app.run(() => app.add(1).then(() => app.insert(1)).catch(() => app.add(2)));
  assert.deepEqual(await app.outcome(), { rows: [1, 2], committed: [1, 2], undone: [] });
}, onMysql);

testEach("a statement that commits by itself is refused", async ({ run, sql, add, outcome }) => {
  const texts = [
    "truncate items",
    "alter table items add a int",
    "lock tables items write",
    "begin",
  ];
  for (const [id, text] of texts.entries()) {
    await assert.rejects(run(() => add(id).then(() => sql(text))), refusal(/MySQL commits/));
  }
  const temporary = () => sql("create temporary table draft (a int)");
  await assert.rejects(run(() => add(4).then(temporary).then(() => fail())), /refused/);
  assert.deepEqual(await outcome(), { rows: [], committed: [], undone: [0, 1, 2, 3, 4] });
}, onMysql);

testEach("text is read by MySQL's rules", async ({ run, sql }) => {
  const [{ said }] = await run(() => sql("select 'it\\'s done; commit soon' as said # ; commit"));
  assert.equal(said, "it's done; commit soon");
}, onMysql);

testEach("the isolation level counts, and readOnly is refused", async (app) => {
  const { runner, insert, rows } = app;
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  const readAround = (id, isolation) =>
    transactionOf(runner, { isolation })(() =>
      rows().then(() => apart(() => insert(id))).then(rows)
    );
  assert.deepEqual(await readAround(1, "repeatable read"), []);
  assert.deepEqual(await readAround(2, "read committed"), [1, 2]);
  assert.throws(() => transactionOf(runner, { readOnly: true }), /needs PostgreSQL or SQLite/);
}, onMysql);
