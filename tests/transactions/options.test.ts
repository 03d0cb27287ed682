import assert from "node:assert/strict";
import { PassThrough } from "node:stream";
import { test } from "node:test";
import * as aspects from "callweave/aspects";
import * as transactions from "callweave/transactions";
import pg from "pg";
import { transactionOf } from "./setup.ts";

const { pgRunner, transactional, typeormRunner } = transactions;

test("callweave/aspects has the same functions", () => {
  const names = ["afterCommit", "afterRollback", "currentTransaction", "outsideTransaction"];
  for (const name of [...names, "transactional"]) {
    assert.equal(typeof transactions[name], "function");
    assert.equal(transactions[name], aspects[name]);
  }
});

test("each runner names what it expects, and shows no URL", () => {
  const makers = Object.entries(transactions).filter(([name]) => name.endsWith("Runner"));
  assert.equal(makers.length, 8);
  for (const [, make] of makers) {
    for (const wrong of [undefined, {}, "postgres://ada:hunter2@db"]) {
      assert.throws(
        () => make(wrong),
        ({ name, message }) =>
          name === "TypeError" && /^Cannot make a runner: expected a \w/.test(message) &&
          !message.includes("hunter2"),
      );
    }
  }
  const onMongo = {
    options: { type: "mongodb" },
    createQueryRunner() {},
    createEntityManager() {},
  };
  assert.throws(
    () => typeormRunner(onMongo),
    /must be on PostgreSQL, MySQL or SQLite, got mongodb/,
  );
});

test("a client on which a commit could not be trusted is refused", async () => {
  const { kyselyRunner, knexRunner, prismaRunner, sqliteRunner } = transactions;
  const { Kysely, DummyDriver, MssqlDialect, PostgresDialect } = await import("kysely");
  const { default: knex } = await import("knex");
  const { default: mysql } = await import("mysql2");
  const { default: AsyncLibsql } = await import("libsql/promise");

  assert.throws(() => sqliteRunner(new AsyncLibsql(":memory:")), /statements return promises/);
  const d1 = { prepare() {}, exec: async () => {} };
  assert.throws(() => sqliteRunner(d1), /statements return promises/);
  const connection = mysql.createConnection({ stream: new PassThrough() });
  assert.throws(() => pgRunner(connection), /expected a pg Pool or Client/);
  connection.destroy();

  const others = /must be on PostgreSQL, MySQL or SQLite, got .*write a TransactionRunner/;
  assert.throws(() => knexRunner(knex({ client: "redshift" })), others);
  const mssql = Object.assign(new MssqlDialect({}), { createDriver: () => new DummyDriver() });
  assert.throws(() => kyselyRunner(new Kysely({ dialect: mssql })), others);
  const dialect = new PostgresDialect({ pool: async () => new pg.Pool() });
  assert.throws(() => kyselyRunner(new Kysely({ dialect })), /Give the dialect the pool itself/);
  const prisma = {
    $extends() {},
    $transaction() {},
    _createPrismaPromise() {},
    _executeRequest() {},
  };
  Object.assign(prisma, { _originalClient: prisma, _engineConfig: {}, _activeProvider: "mongodb" });
  assert.throws(() => prismaRunner(prisma), others);
});

test("wrong options are named", async () => {
  const pool = new pg.Pool();
  const runner = pgRunner(pool);
  for (
    const make of [
      (options) => pgRunner(pool, options),
      (options) => transactional(runner, options),
    ]
  ) {
    assert.throws(() => make({ isolation: "snapshot" }), /isolation must be one of .*"snapshot"/);
    assert.throws(() => make({ isolationLevel: "serializable" }), /It is called isolation/);
    assert.throws(() => make({ readOnly: "yes" }), /readOnly must be a boolean/);
  }
  assert.throws(() => pgRunner(pool, { maxWaitMs: 0 }), /maxWaitMs must be a whole number/);
  await assert.rejects(runner(), /the work to be a function/);
  await assert.rejects(runner(() => {}, { readonly: true }), /got "readonly"/);
});

test("a custom runner gets a mode only if it declares one and a call asks for one", async () => {
  const given = [];
  const runner = (work, mode) => (given.push(mode), work({}));
  const as = (options) => transactionOf(runner, options);
  await as()(() => {});
  await as({ isolation: "serializable" })(() => as({ isolation: "read committed" })(() => {}));
  assert.deepEqual(given, [undefined, { isolation: "serializable" }]);
  await assert.rejects(as()(() => as({ readOnly: true })(assert.fail)), /that is read-only/);
  await assert.rejects(
    as()(() => as({ isolation: "serializable" })(assert.fail)),
    /is serializable/,
  );
  assert.throws(
    () => transactional((work) => work({}), { isolation: "serializable" }),
    /does not declare \(work, mode\)/,
  );
});
