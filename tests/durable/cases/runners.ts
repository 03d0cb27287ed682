import assert from "node:assert/strict";
import { currentTransaction, sqliteRunner } from "callweave/transactions";
import { sql as tag } from "drizzle-orm";
import { fromDrizzle, fromKnex, fromKysely, fromPrisma } from "pg-boss";
import { libraries, openSqlite } from "../../transactions/libraries.ts";
import { listening, test } from "../on-postgres.ts";
import { fail, transactionOf } from "../setup.ts";

const adapters = {
  knex: fromKnex,
  Drizzle: (transaction) => fromDrizzle(transaction, tag),
  Kysely: fromKysely,
  Prisma: fromPrisma,
};

for (const [label, open] of Object.entries(libraries)) {
  if (/PGlite|SQLite|MySQL/.test(label)) continue;

  test(`events are stored in the transaction, with no adapt (${label})`, async (app) => {
    const { bus, errors, sql, url } = app;
    const { database, makeRunner, send, close } = await open({ url, max: 2 });
    try {
      const runner = makeRunner(database);
      const run = transactionOf(runner);
      const nested = transactionOf(runner, { propagation: "nested" });
      const heard = await listening(app, { work: false });
      const text = `1 why? $1 'ünï' \\ "`;
      const rows = await run(() => {
        bus.emit("saved", text);
        return send(runner.client, "select pg_current_xact_id()::xid::text as id");
      });
      assert.deepEqual(await sql("select xmin::text as id from pgboss.job"), [{ id: rows[0].id }]);

      await assert.rejects(run(() => (bus.emit("saved", "undone"), fail())), /refused/);
      await run(() => nested(() => (bus.emit("saved", "taken back"), fail())).catch(() => {}));
      await transactionOf(runner, { readOnly: true })(() => bus.emit("saved", "2 read"));
      await app.durable.start();
      assert.deepEqual([await heard(), errors], [[text, "2 read"], []]);
      if (!adapters[label]) return;

      const given = [];
      const adapt = (transaction) => (given.push(transaction), adapters[label](transaction));
      const adapted = app.another({ adapt, runner });
      await app.durable.stop();
      const heardThere = await listening(adapted);
      const handle = await run(() => (adapted.bus.emit("saved", 3), [currentTransaction(runner)]));
      assert.deepEqual([await heardThere(), given.length, given[0] === handle[0]], [[3], 1, true]);
    } finally {
      await close();
    }
  });
}

test("events of a transaction on SQLite are stored once it has committed", async (app) => {
  const run = transactionOf(sqliteRunner(openSqlite()));
  const heard = await listening(app);
  await run(() => app.bus.emit("saved", 1));
  await assert.rejects(run(() => (app.bus.emit("saved", 2), fail())), /refused/);
  assert.deepEqual([await heard(), app.errors], [[1], []]);
});
