import assert from "node:assert/strict";
import { aspect } from "callweave";
import { currentTransaction } from "callweave/aspects";
import createKnex from "knex";
import { fromKnex } from "pg-boss";
import { checkModel } from "../../transactions/model.ts";
import { memoryDatabase } from "../../transactions/setup.ts";
import { listening, test } from "../on-postgres.ts";
import { fail, gate, transactionOf } from "../setup.ts";

test("an event is written by the very transaction that emits it", async (app) => {
  const { bus, run, runner, sql } = app;
  await listening(app, { work: false });
  const { rows } = await run(() => {
    bus.emit("saved", 1);
    return currentTransaction(runner).query("select pg_current_xact_id()::xid::text as id");
  });
  assert.deepEqual(await sql("select xmin::text as id from pgboss.job"), rows);
});

test("a commit delivers; a rollback, even one in a commit's clothes, does not", async (app) => {
  const { bus, run, runner, errors } = app;
  const heard = await listening(app);
  const query = (text) => currentTransaction(runner).query(text);
  await run(() => bus.publish("saved", 1).then(() => run(() => bus.emit("saved", 2))));
  await assert.rejects(run(() => bus.publish("saved", 3).then(() => fail())), /refused/);
  await assert.rejects(
    run(() => (bus.emit("saved", 4), query("select 1 / 0").catch(() => {}))),
    /aborted/,
  );
  await assert.rejects(
    run(async () => {
      await query("create temporary table late (id int unique initially deferred)");
      await query("insert into late values (1), (1)");
      bus.emit("saved", 5);
    }),
    { code: "23505" },
  );
  assert.deepEqual([await heard(), errors], [[1, 2], []]);
});

test("a plain emit that cannot be stored fails the transaction", async (app) => {
  const { bus, run, runner, sql } = app;
  const heard = await listening(app);
  const save = (payload) =>
    run(async () => {
      await currentTransaction(runner).query("create table saved ()");
      bus.emit("saved", "fine");
      bus.emit("saved", payload);
    });
  await assert.rejects(save({ print() {} }), /Cannot commit .*payload.print is a function/);
  await sql("alter table pgboss.job add constraint closed check (false)");
  await assert.rejects(save(1), /Cannot store an event for "books": .*"closed"/);
  assert.deepEqual(await sql("select to_regclass('saved') as name"), [{ name: null }]);
  assert.deepEqual(await heard(), []);
});

test("a filter that throws fails the transaction, or the publisher outside one", async (app) => {
  const { bus, durable, run } = app;
  const service = aspect({ save() {} }, { bus });
  durable.on("saved", () => {}, { name: "events", filter: () => fail() });
  durable.onCall(service, "save", { return() {} }, { name: "calls", filter: () => fail(null) });
  await durable.start();
  await assert.rejects(run(() => bus.emit("saved")), /Cannot commit .*"events": its filter threw/);
  await assert.rejects(run(() => service.save()), /Cannot commit .*"calls": its filter threw/);
  await assert.rejects(bus.publish("saved"), ({ errors }) => /its filter threw/.test(errors[0]));
});

test("a transaction before the start is refused", async (app) => {
  const { bus, durable, run } = app;
  durable.on("saved", () => {}, { name: "books" });
  await assert.rejects(run(() => bus.emit("saved")), /await durable.start\(\) before/);
  for (const method of ["start", "stop", "drain"]) {
    await assert.rejects(run(() => durable[method]()), /inside a transaction/);
  }
});

test("a retrying runner stores the events of the attempt that commits", async (app) => {
  const { bus, runner } = app;
  const heard = await listening(app);
  let attempt = 0;
  const retrying = (work) =>
    runner((client) => work(client).then(() => fail())).catch(() => runner(work));
  await transactionOf(retrying)(() => bus.emit("saved", ++attempt));
  assert.deepEqual(await heard(), [2]);
});

test("an event that comes during or after the end follows the outcome", async (app) => {
  const { bus, runner } = app;
  const heard = await listening(app);
  for (const [id, end] of [[1, () => {}], [2, fail]]) {
    const [committing, ended] = [gate(), gate()];
    const slow = (work) => runner((client) => work(client).then(committing.open).then(() => end()));
    await transactionOf(slow)(() => {
      committing.then(() => bus.emit("saved", `${id} during`));
      ended.then(() => bus.emit("saved", `${id} after`));
    }).catch(() => {});
    ended.open();
    await ended;
  }
  assert.deepEqual(await heard(), ["1 after", "1 during"]);
});

test("with two databases, the option runner says which one has pg-boss", async (app) => {
  const { another, run, runner } = app;
  const elsewhere = transactionOf(memoryDatabase().runner);
  await listening(app, { work: false });
  await assert.rejects(
    run(() => elsewhere(() => app.bus.emit("saved", 0))),
    /several transactions/,
  );

  const told = another({ runner });
  const heard = await listening(told);
  await run(() => elsewhere(() => told.bus.emit("saved", 1)));
  await assert.rejects(run(() => elsewhere(() => told.bus.emit("saved", 2)).then(() => fail())));
  await elsewhere(() => told.bus.emit("saved", 3));
  await assert.rejects(elsewhere(() => (told.bus.emit("saved", 4), fail())));
  assert.deepEqual(await heard(), [1, 3]);
});

test("a custom runner on knex works through adapt, and says so without it", async (app) => {
  const knex = createKnex({ client: "pg", connection: app.url });
  try {
    const run = transactionOf((work) => knex.transaction(work));
    await listening(app, { work: false });
    await assert.rejects(run(() => app.bus.emit("saved", 0)), /option adapt, such as fromKnex/);
    const wrong = app.another({ adapt: () => {} });
    await listening(wrong, { work: false });
    await assert.rejects(run(() => wrong.bus.emit("saved", 0)), /adapt returned no executeSql/);

    const adapted = app.another({ adapt: fromKnex });
    const heard = await listening(adapted);
    await run(() => adapted.bus.emit("saved", "why? $1"));
    await assert.rejects(run(() => (adapted.bus.emit("saved", 2), fail())), /refused/);
    assert.deepEqual(await heard(), ["why? $1"]);
  } finally {
    await knex.destroy();
  }
});

test("a savepoint that rolls back takes back its events and returns, but not its throws", async (app) => {
  const { bus, durable, run, runner, errors } = app;
  const calls = [];
  const hear = ({ result, error }) => calls.push(result ?? error.message);
  durable.onCall(bus, "run", { return: hear, throw: hear }, { name: "calls" });
  const heard = await listening(app);
  const nested = transactionOf(runner, { propagation: "nested" }, bus);
  const save = (id) => nested(() => (bus.emit("saved", id), `saved ${id}`));
  await run(async () => {
    await save(1);
    await nested(() => save(2).then(() => bus.emit("saved", 3)).then(() => fail())).catch(() => {});
    await nested(() => bus.emit("saved", fail)).catch(() => {});
    bus.emit("saved", 4);
  });
  await assert.rejects(run(() => save(5).then(() => fail())));
  assert.deepEqual(await heard(), [1, 4]);
  assert.deepEqual(calls.sort().slice(1), ["refused", "saved 1"]);
  assert.match(calls[0], /Cannot commit Service.run: .*payload is a function/);
  assert.equal(errors.length, 1);
});

test("in any mix of calls and failures, exactly the committed events are stored", async (app) => {
  const { bus, durable, pool, runner, sql } = app;
  durable.on("happened", () => {}, { name: "model" });
  await durable.start({ work: false });
  const take = "delete from pgboss.job returning (data->>'body')::json->'payload' as id";
  await checkModel(
    { bus, runner, database: pool, sql: async (text, client) => (await client.query(text)).rows },
    {
      seed: 3,
      numRuns: 40,
      propagations: ["required", "nested"],
      takeStored: async () => (await sql(take)).map(({ id }) => id),
    },
  );
});
