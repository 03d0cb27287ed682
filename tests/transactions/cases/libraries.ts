// What each library offers besides the acts of the contract.
import assert from "node:assert/strict";
import { currentTransaction, drizzleRunner, pgRunner } from "callweave/transactions";
import { sql as tag } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { withReplicas } from "drizzle-orm/pg-core";
import { drizzle as overProxy } from "drizzle-orm/pg-proxy";
import { CamelCasePlugin, Migrator } from "kysely";
import pg from "pg";
import sinon from "sinon";
import { notOnMysql, onPostgres, testEach, thatWait } from "../databases.ts";
import { fail, gate, refusal, transactionOf } from "../setup.ts";

const LEVEL = "select current_setting('transaction_isolation') as level";
const undoing = (run, work) => assert.rejects(run(() => work().then(() => fail())), /refused/);

testEach("a client that the pool lends joins, with its BEGIN and COMMIT", async (app) => {
  const { run, runner: { client: pool }, insert, database } = app;
  async function byHand(id, end) {
    const client = await pool.connect();
    await client.query("BEGIN");
    await insert(id, client);
    await client.query(end);
    client.release();
    return client;
  }
  await undoing(run, () => byHand(1, "COMMIT"));
  const kept = await run(() => byHand(2, "COMMIT"));
  await assert.rejects(insert(8, kept), /has ended/);
  await assert.rejects(run(() => byHand(3, "ROLLBACK")), /begun by hand inside it has rolled back/);
  await undoing(run, () => byHand(7, "commit transaction;"));
  await undoing(run, () => byHand(7, "END"));
  await byHand(4, "ROLLBACK");
  await byHand(5, "COMMIT");
  await undoing(run, () =>
    new Promise((done) => {
      pool.connect((_, client, release) => {
        client.query("insert into items values (6)", () => done(release()));
      });
    }));
  assert.deepEqual(await app.rows(), [2, 5]);
  assert.ok(pool instanceof pg.Pool);
  assert.deepEqual([pool.idleCount, database.totalCount], [1, 1]);
}, { only: /^pg$/, poolSize: 1 });

testEach("a connection that was taken outside is refused inside", async (app) => {
  const { run, runner: { client }, insert, label } = app;
  const use = async (connection) => {
    await assert.rejects(run(() => insert(1, connection)), /use a connection from outside/);
    await insert(2, connection);
  };
  if (label === "Kysely") await client.connection().execute(use);
  else {
    const connection = await (label === "pg" ? client.connect() : client.createQueryRunner());
    await use(connection).finally(() => connection.release());
  }
  assert.deepEqual(await app.rows(), [2]);
}, { only: /^(pg|Kysely|TypeORM)$/ });

testEach("the level that the client's own transaction is given counts", async (app) => {
  const { runner: { client }, sql, run, label } = app;
  const level = async () => (await sql(LEVEL))[0].level;
  const begin = {
    knex: () => client.transaction(level, { isolationLevel: "repeatable read" }),
    Drizzle: () => client.transaction(level, { isolationLevel: "repeatable read" }),
    Kysely: () => client.transaction().setIsolationLevel("repeatable read").execute(level),
    Prisma: () => client.$transaction(level, { isolationLevel: "RepeatableRead" }),
    TypeORM: () => client.transaction("REPEATABLE READ", level),
  }[label];
  assert.equal(await begin(), "repeatable read");
  await assert.rejects(run(begin), /needs a transaction that is repeatable read/);
}, { only: /^(knex|Drizzle|Kysely|Prisma|TypeORM)$/ });

testEach("the other settings of the client's own transaction count too", async (app) => {
  const { runner: { client }, sql, label } = app;
  if (label === "Prisma") {
    const slow = () => sql("select pg_sleep(0.05)::text").then(app.rows);
    return await assert.rejects(client.$transaction(slow, { timeout: 1 }), /expired transaction/);
  }
  const ask = () => sql("select current_setting('transaction_deferrable') as is");
  assert.deepEqual(await client.transaction(ask, { deferrable: true }), [{ is: "on" }]);
}, { only: /^(Prisma|Drizzle( on postgres.js)?)$/ });

testEach("Drizzle's tables, counts and $client join, and so does db", async (app) => {
  const { run, runner: { client }, database, items, insert } = app;
  const { query: { items: table }, $client } = client;
  await undoing(run, async () => {
    await insert(1);
    assert.deepEqual([await table.findMany(), await client.$count(items)], [[{ id: 1 }], 1]);
    assert.deepEqual(await database.query.items.findMany(), [{ id: 1 }]);
    const text = "insert into items values (2, 2)";
    if (!$client.unsafe) await ($client.exec ?? $client.query)(text);
    else {
      assert.throws(() => $client.unsafe(text), /Cannot use \$client inside a transaction/);
      assert.throws(() => $client`select 1`, /Cannot use \$client inside a transaction/);
    }
  });
  assert.deepEqual(await table.findMany(), []);
  if ($client.unsafe) assert.equal((await $client`select 1 as one`)[0].one, 1);
}, { only: /^Drizzle/ });

testEach("Drizzle's rollback and access mode work", async ({ runner: { client }, ...app }) => {
  const { TransactionRollbackError } = await import(app.packageName);
  const givingUp = (id) => client.transaction((tx) => app.add(id).then(() => tx.rollback()));
  await assert.rejects(givingUp(1), TransactionRollbackError);
  await app.run(() => assert.rejects(givingUp(2), TransactionRollbackError).then(() => app.add(3)));
  await assert.rejects(
    client.transaction(() => app.add(4), { accessMode: "read only" }),
    /read-only/,
  );
  assert.deepEqual(await app.outcome(), { rows: [3], committed: [3], undone: [1, 2] });
}, { only: [/^Drizzle/, thatWait] });

testEach("Drizzle and its pool share a transaction; other drivers are refused", async (app) => {
  const { run, database, runner } = app;
  const onPool = pgRunner(database.$client);
  await undoing(run, () => currentTransaction(onPool).query("insert into items values (1)"));
  await undoing(transactionOf(onPool), () => app.insert(2, currentTransaction(runner)));
  await undoing(
    run,
    async () => await drizzle(onPool.client).execute("insert into items values (3)"),
  );
  assert.deepEqual(await app.rows(), []);
  assert.throws(() => drizzleRunner(overProxy(() => {})), /must be on node-postgres.*got PgRemote/);
  assert.throws(() => drizzleRunner(withReplicas(database, [database])), /Pass db.\$primary/);
}, { only: /^Drizzle$/ });

testEach("SQLite's own transaction is a savepoint, and is refused async work", async (app) => {
  const { run, runner: { client }, label } = app;
  const isDrizzle = label.includes("Drizzle");
  if (!client.transaction) return assert.equal(app.database.transaction, undefined);
  const write = (id) => {
    const text = `insert into items values (${id}, null)`;
    app.bus.emit("added", id);
    return isDrizzle ? client.run(tag.raw(text)) : client.exec(text);
  };
  const transact = (work) =>
    isDrizzle ? client.transaction(work) : client.transaction(work).immediate();
  await run(() => {
    transact(() => write(1));
    assert.throws(() => transact(() => (write(2), fail())), /refused/);
    assert.throws(() => transact(async () => write(3)), /Cannot run async work/);
    assert.throws(() => transact(() => Promise.resolve(write(4))), /Cannot run async work/);
  });
  await undoing(run, async () => transact(() => write(5)));
  transact(() => write(6));
  assert.deepEqual(await app.outcome(), { rows: [1, 6], committed: [1, 6], undone: [2, 4, 5] });
}, { only: /^(better-|Drizzle on )?SQLite/ });

testEach("each query of Drizzle that is awaited waits for its turn on SQLite", async (app) => {
  const { run, insert, items, runner: { client } } = app;
  const [opened, tried] = [gate(), gate()];
  const other = undoing(run, () => insert(100).then(opened.open).then(() => tried));
  await opened;
  const all = client.$with("all").as(client.select().from(items));
  const queries = [
    client.insert(items).values([{ id: 1 }, { id: 2 }]).returning(),
    client.delete(items).where(tag`id = 2`).returning(),
    client.update(items).set({ id: 3 }).returning(),
    client.select().from(items).limit(5),
    client.selectDistinct().from(items).prepare().execute(),
    client.with(all).select().from(all),
    client.query.items.findMany(),
    client.query.items.findFirst().prepare().execute(),
    client.$count(items),
  ];
  const answers = Promise.all(queries.map((query) => query.then((answer) => answer)));
  assert.throws(() => client.select().from(items).all(), refusal(/transaction of another call/));
  tried.open();
  await other;
  const three = { id: 3 };
  const written = [[{ id: 1 }, { id: 2 }], [{ id: 2 }], [three]];
  assert.deepEqual(await answers, [...written, [three], [three], [three], [three], three, 1]);
}, { only: /^Drizzle on SQLite/ });

testEach("SQLite goes on after a failed statement, unless it has given up", async (app) => {
  const { run, add, sql, insert } = app;
  await run(() => add(1).then(() => insert(1)).catch(() => add(2)));
  const fatal = () => sql("insert or rollback into items values (1, 1)");
  await assert.rejects(run(() => add(3).then(fatal).catch(() => add(4))), /rolled back|aborted/);
  await run(() => add(5));
  assert.deepEqual(await app.outcome(), { rows: [1, 2, 5], committed: [1, 2, 5], undone: [3] });
}, { only: /SQLite/ });

testEach("rows that are read one by one do not reach into another's transaction", async (app) => {
  const { run, insert, runner: { client } } = app;
  await insert(1).then(() => insert(2));
  const rows = client.prepare("select id from items").iterate();
  assert.equal(rows.next().value.id, 1);
  const [opened, tried] = [gate(), gate()];
  const other = run(() => (opened.open(), tried));
  await opened;
  assert.throws(() => rows.next(), /transaction of another call/);
  tried.open();
  await other;
  assert.deepEqual([...rows].map(({ id }) => id), [2]);
}, { only: /^SQLite/ });

testEach("a connection that was query_only stays so", async ({ runner, sql, insert, rows }) => {
  await sql("pragma query_only = on");
  await transactionOf(runner, { readOnly: true })(rows);
  await assert.rejects(insert(1), /readonly/);
}, { only: /^SQLite/ });

testEach("PGlite's tagged statements and listeners join, and nothing hangs", async (app) => {
  const { run, runner: { client } } = app;
  await undoing(run, async () => {
    await client.sql`insert into items values (${1})`;
    await client.listen("news", () => {});
    await assert.rejects(client.describeQuery("select 1"), /inside a transaction/);
  });
  assert.deepEqual(await app.rows(), []);
}, { only: /^PGlite$/ });

testEach("knex's schema builder joins, and its events are heard", async (app) => {
  const { run, runner: { client }, database } = app;
  const heard = [];
  database.on("query", ({ sql }) => heard.push(sql));
  await undoing(
    run,
    async () => await client.schema.createTable("draft", (table) => table.text("a")),
  );
  assert.equal(await client.schema.hasTable("draft"), false);
  assert.ok(heard.some((sql) => sql.startsWith("create table")));
  await assert.rejects(run(() => client.transaction()), /by hand inside a transaction/);
  assert.equal(await client.transaction((trx) => void trx.commit("by a call")), "by a call");
  const byHand = await client.transaction();
  await byHand("items").insert({ id: 1 });
  await byHand.commit();
  assert.deepEqual(await client.select("id").from("items"), [{ id: 1 }]);
}, { only: [/^knex( on|$)/, notOnMysql] });

testEach(
  "knex's commit and rollback end the transaction that they were given with",
  async (app) => {
    const { run, add, insert, runner: { client } } = app;
    const classic = (id, next) =>
      client.transaction((trx) => void add(id).then(next).then(trx.commit).catch(trx.rollback));
    const quiet = (id, config) =>
      client.transaction((trx) => add(id).then(() => trx.rollback()), config);
    async function all(from) {
      assert.equal(await classic(from, () => "done"), "done");
      await assert.rejects(classic(from + 1, () => fail()), /refused/);
      assert.equal(await quiet(from + 2), undefined);
      await assert.rejects(quiet(from + 3, { doNotRejectOnRollback: false }), /rejected/);
    }
    await all(10);
    await run(() => all(20));
    await undoing(run, () => classic(30));
    const goingOn = client.transaction((trx) => trx.rollback().then(() => insert(40)));
    await assert.rejects(goingOn, /has rolled back/);
    const spoiled = client.transaction((trx) =>
      app.spoilCommit().then(trx.commit).then(assert.fail)
    );
    await assert.rejects(spoiled, app.violation);
    assert.deepEqual(await app.outcome(), {
      rows: [10, 20],
      committed: [10, 20],
      undone: [11, 12, 13, 21, 22, 23, 30],
    });
  },
  { only: /^knex( on|$)/ },
);

testEach("the transactions that knex begins for itself join", async (app) => {
  const { run, insert, runner: { client } } = app;
  const migrationSource = {
    getMigrations: async () => [1, 2],
    getMigrationName: String,
    getMigration: async (id) => ({
      up: (knex) => insert(id, knex),
      down() {},
      config: { transaction: id === 1 },
    }),
  };
  const migrate = () => client.migrate.latest({ migrationSource, tableName: "joining" });
  await undoing(run, migrate);
  await undoing(run, () => client.withUserParams({}).transaction((trx) => insert(3, trx)));
  await undoing(run, async () => {
    await client.schema.createTable("draft", (table) => (table.text("a"), table.text("b")));
    await client.schema.alterTable("draft", (table) => table.dropColumn("b"));
    assert.deepEqual(Object.keys(await client("draft").columnInfo()), ["a"]);
  });
  assert.deepEqual(await app.rows(), []);
  await migrate();
  assert.deepEqual(await app.rows(), [1, 2]);
}, { only: [/^knex( on|$)/, notOnMysql] });

testEach("the runners of a Kysely and of its variants share their transactions", async (app) => {
  for (const db of [app.database, app.runner.client]) {
    const runner = app.makeRunner(db.withSchema(app.isSqlite ? "main" : "public"));
    await undoing(runner, () => app.insert(1, runner.client).then(() => app.insert(2)));
  }
  assert.deepEqual(await app.rows(), []);
}, { only: /^Kysely/ });

testEach("Kysely's plugins apply once, and its other ways in join or are refused", async (app) => {
  const { run, makeRunner, database, insert } = app;
  let results = 0;
  const counting = {
    transformQuery: ({ node }) => node,
    transformResult: ({ result }) => (results++, result),
  };
  const runner = makeRunner(database.withPlugin(new CamelCasePlugin()).withPlugin(counting));
  const { client } = runner;
  await undoing(transactionOf(runner), async () => {
    await client.connection().execute((own) => own.insertInto("items").values({ id: 1 }).execute());
    assert.deepEqual(await client.selectFrom("items").select("id as itemId").execute(), [{
      itemId: 1,
    }]);
    assert.deepEqual([results, client.isTransaction], [2, true]);
    assert.throws(() => client.startTransaction(), /by hand inside a transaction/);
    await client.schema.createTable("draft").addColumn("a", "text").execute();
    assert.ok((await client.introspection.getTables()).some(({ name }) => name === "draft"));
  });
  const byHand = await app.runner.client.startTransaction().execute();
  await insert(2, byHand);
  await byHand.commit().execute();
  assert.deepEqual([await run(app.rows), client.isTransaction], [[2], false]);
}, { only: [/^Kysely/, notOnMysql] });

testEach("Prisma's extensions apply once, and its array form is all or nothing", async (app) => {
  const { makeRunner, database } = app;
  const seen = [];
  const runner = makeRunner(database.$extends({
    query: { item: { create: ({ args, query }) => (seen.push(args.data.id), query(args)) } },
  }));
  const { client } = runner;
  const create = (id, on = client) => on.item.create({ data: { id } });
  const run = transactionOf(runner);
  await run(async () => {
    await assert.rejects(client.$transaction([create(1), create(1)]), { code: "P2002" });
    assert.deepEqual(await client.$transaction([create(2), client.item.count()]), [
      { id: 2, twin: null },
      1,
    ]);
  });
  if (!app.isMysql) await assert.rejects(run(() => create(2).catch(() => {})), /aborted/);
  await undoing(run, () => client.$transaction([create(3, database)]));
  const further = client.$extends({
    client: {
      add(id) {
        return create(id, this);
      },
    },
  });
  await undoing(run, () => further.$transaction((inner) => inner.add(4)));
  assert.deepEqual([seen, await app.rows()], [app.isMysql ? [1, 1, 2, 4] : [1, 1, 2, 2, 4], [2]]);
  assert.doesNotThrow(() => app.runner.client.$on("query", () => {}));
}, { only: /^Prisma/ });

testEach("a query runner of TypeORM joins, and so do subscribers", async (app) => {
  const { run, database, injected, insert } = app;
  async function byHand(id, end) {
    const queryRunner = database.createQueryRunner();
    await queryRunner.connect();
    await queryRunner.startTransaction();
    await queryRunner.manager.insert("items", { id });
    await queryRunner[end]();
    await queryRunner.release();
  }
  await undoing(run, () => byHand(1, "commitTransaction"));
  await run(() => byHand(2, "commitTransaction"));
  await assert.rejects(run(() => byHand(3, "rollbackTransaction")), /begun by hand/);
  await byHand(4, "rollbackTransaction");

  let commits = 0;
  database.subscribers.push({
    afterInsert: ({ entity: { id }, manager }) =>
      insert(id + 1, manager).then(() => insert(id + 2)),
    afterTransactionCommit: () => void commits++,
  });
  await undoing(run, () => injected.save({ id: 10 }));
  await run(() => injected.save({ id: 20 }));
  await injected.save({ id: 30 });
  assert.deepEqual([await app.rows(), commits], [[2, 20, 21, 22, 30, 31, 32], 2]);
}, { only: /^TypeORM/ });

testEach("a subscriber that fails after the commit does not make it a rollback", async (app) => {
  const logged = sinon.stub(console, "error");
  app.database.subscribers.push({ afterTransactionCommit: () => fail() });
  await app.run(() => app.add(1)).finally(() => logged.restore());
  assert.match(logged.firstCall.args[1], /^\w*Error: refused/);
  assert.deepEqual(await app.outcome(), { rows: [1], committed: [1], undone: [] });
}, { only: /^TypeORM$/ });

testEach("migrations run on the client", async (app) => {
  const { runner: { client }, label, sql, rows } = app;
  const text = "insert into items values (1, 1)";
  if (label.startsWith("knex")) {
    const migrationSource = {
      getMigrations: async () => [label],
      getMigrationName: (name) => name,
      getMigration: async () => ({ up: (knex) => knex.raw(text), down() {} }),
    };
    await client.migrate.latest({ migrationSource });
  } else if (label.startsWith("Kysely")) {
    const up = (db) => sql(text, db);
    const provider = { getMigrations: async () => ({ first: { up } }) };
    assert.ifError(
      (await new Migrator({ db: client, provider, migrationTableName: label.replace(".", "") })
        .migrateToLatest())
        .error,
    );
  } else if (label.startsWith("TypeORM")) {
    client.migrations.push({ name: "First1700000000000", up: (own) => own.query(text) });
    await client.runMigrations();
  } else {
    // What each of Drizzle's `migrate` functions does, once it has read the folder.
    const migration = { sql: [text], hash: "first", folderMillis: Date.now() };
    if (client.dialect.migrate) await client.dialect.migrate([migration], client.session, {});
    else if (app.isSqlite) {
      const { migrateSync } = await import("drizzle1/sqlite-core/async/session");
      migrateSync([{ ...migration, name: label }], client.session, {});
    } else {
      const { migrate } = await import("drizzle1/pg-core/async/session");
      await migrate([{ ...migration, name: label }], client, { migrationsTable: label });
    }
  }
  assert.deepEqual(await rows(), [1]);
}, { only: /^(knex|Kysely|TypeORM|Drizzle)/ });

testEach("a failure in a repository that is swallowed fails the call", async (app) => {
  const twice = () => app.injected.insert([{ id: 1 }, { id: 1 }]).catch(() => {});
  await assert.rejects(app.run(() => app.add(2).then(twice)), refusal(/aborted/));
  assert.deepEqual(await app.outcome(), { rows: [], committed: [], undone: [2] });
}, { only: [/^TypeORM/, onPostgres] });
