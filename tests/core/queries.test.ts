// A query that fails is a call that threw, whichever library built it and however it was run.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PrismaPg } from "@prisma/adapter-pg";
import { inArray } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, pgTable } from "drizzle-orm/pg-core";
import * as sqlite from "drizzle-orm/sqlite-core";
import knex from "knex";
import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";
import { DataSource, EntitySchema } from "typeorm";
import { afterReturning } from "callweave";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { generatePrismaClient } from "../support/prisma.ts";
import { runtime } from "../support/runtime.ts";
import { watched } from "./watched.ts";

const outcomesOf = ({ ends }) => ends.map((end) => "error" in end ? "threw" : "returned");

/**
 * Each query is `[build, run?]`. It is tried as the result of a service's method, and on the client
 * itself advised with `deep`. Its one call must end with what the caller got.
 */
async function assertFollowed(client, queries, expected) {
  for (const [build, run = (query) => query] of queries) {
    const service = watched({ build: () => build(client) });
    const deep = watched(client, { deep: true });
    for (const [watcher, make] of [[service, service.proxy.build], [deep, build]]) {
      const got = await (async () => await run(make(deep.proxy)))().catch((error) => error);
      const label = `${build} ${run}`;
      assert.deepEqual(outcomesOf(watcher), [expected], label);
      assert.equal(watcher.ends[0].error ?? watcher.ends[0].result, got, label);
    }
  }
}

const execute = (query) => query.execute();

/** Gives `use` a server, and a check that runs queries first without their table and then with it. */
async function onPostgres(use) {
  const server = await startPostgres();
  const pool = new pg.Pool({ connectionString: server.url });
  async function check(client, queries) {
    await pool.query(`drop table if exists "User"`);
    await assertFollowed(client, queries, "threw");
    await pool.query(`create table "User" (id serial, email text)`);
    await assertFollowed(client, queries, "returned");
  }
  try {
    await use({ url: server.url, pool, check });
  } finally {
    await pool.end();
    await server.stop();
  }
}

async function drizzleQueries({ pool, check }) {
  const users = pgTable("User", { id: integer() });
  const client = drizzle(pool, { schema: { users } });
  await check(client, [
    [(db) => db.insert(users).values({ id: 1 })],
    [(db) => db.insert(users).values({ id: 1 }).returning(), execute],
    [(db) => db.insert(users), (insert) => insert.values({ id: 1 }).onConflictDoNothing()],
    [(db) => db.update(users).set({ id: 2 })],
    [(db) => db.delete(users), execute],
    [(db) => db.select().from(users).limit(1)],
    [(db) => db.selectDistinct().from(users), (query) => (query.toSQL(), query)],
    [(db) => db.query.users.findMany()],
    [(db) => db.query.users.findFirst(), execute],
    [(db) => db.$count(users)],
  ]);
  await assertFollowed(client, [[(db) => db.insert(users), (it) => it.values([])]], "threw");

  // A query that is prepared, or becomes part of another, never runs by itself.
  const watcher = watched(client, { deep: true });
  const all = () => watcher.proxy.select().from(users);
  assert.deepEqual(await all().prepare("all").execute(), []);
  assert.deepEqual(await watcher.proxy.select().from(all().as("inner")), []);
  assert.deepEqual(await all().where(inArray(users.id, all())), []);
  assert.deepEqual(outcomesOf(watcher), Array(5).fill("returned"));
}

async function knexQueries({ url, check }) {
  const client = knex({ client: "pg", connection: url });
  await check(client, [
    [(db) => db.insert({ id: 1 }).into("User")],
    [(db) => db.table("User"), (query) => query.update({ id: 2 })],
    [(db) => db.select().from("User"), (query) => (query.toSQL(), query.first())],
    [(db) => db.raw(`delete from "User"`)],
  ]).finally(() => client.destroy());
}

async function kyselyQueries({ pool, check }) {
  const client = new Kysely({ dialect: new PostgresDialect({ pool }) });
  await check(client, [
    [(db) => db.insertInto("User").values({ id: 1 }), execute],
    [(db) => db.updateTable("User"), (query) => query.set({ id: 2 }).executeTakeFirst()],
    [(db) => db.selectFrom("User").selectAll(), (query) => query.executeTakeFirstOrThrow()],
    [(db) => db.deleteFrom("User"), execute],
  ]);

  const watcher = watched(client, { deep: true });
  const ids = () => watcher.proxy.selectFrom("User").select("id");
  assert.deepEqual(await ids().where("id", "in", ids()).execute(), []);
  assert.deepEqual((await client.executeQuery(ids().compile())).rows, []);
  assert.deepEqual(outcomesOf(watcher), Array(3).fill("returned"));
}

async function typeormQueries({ url, check }) {
  const columns = { id: { type: Number, primary: true } };
  const entities = [new EntitySchema({ name: "User", tableName: "User", columns })];
  const source = await new DataSource({ type: "postgres", driver: pg, url, entities }).initialize();
  const subQuery = (query) => query.subQuery().select("1").from("User", "other").getQuery();
  await check(source.getRepository("User"), [
    [(users) => users.insert({ id: 1 })],
    [(users) => users.find()],
    [(users) => users.createQueryBuilder().insert().values({ id: 2 }), execute],
    [(users) => users.createQueryBuilder("user"), (query) => query.where("id = 1").getMany()],
    [(users) => users.createQueryBuilder(), (it) => it.where(`exists ${subQuery(it)}`).getCount()],
    [(users) => users.createQueryBuilder().delete(), (query) => (query.getSql(), query.execute())],
  ]);
  await assertAdviceAddsToBuilder(source.getRepository("User")).finally(() => source.destroy());
}

async function assertAdviceAddsToBuilder(users) {
  await users.insert([{ id: 1 }, { id: 2 }]);
  const watcher = watched({ list: () => users.createQueryBuilder("user") });
  afterReturning(watcher.proxy, "list", (_call, query) => query.andWhere("id = 2"));
  assert.deepEqual(await watcher.proxy.list().getMany(), [{ id: 2 }]);
  assert.deepEqual(watcher.ends.map(({ result }) => result), [[{ id: 2 }]]);
}

async function prismaQueries({ url, check }) {
  const PrismaClient = await generatePrismaClient("tests/reach/fixtures/schema.prisma");
  const client = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
  const data = { email: "user@example.com" };
  await check(client, [
    [(db) => db.user.create({ data })],
    [(db) => db.user.updateMany({ data })],
    [(db) => db.user.findMany()],
    [(db) => db.$executeRaw`delete from "User"`],
  ]).finally(() => client.$disconnect());
}

test(
  "a query of Drizzle, knex, Kysely, TypeORM or Prisma ends its call as it ends itself",
  needsPostgres,
  () =>
    onPostgres(async (database) => {
      await drizzleQueries(database);
      await knexQueries(database);
      await kyselyQueries(database);
      await typeormQueries(database);
      await prismaQueries(database);
    }),
);

const needsBun = runtime === "bun" ? {} : { skip: "Drizzle's synchronous driver needs bun:sqlite" };

test("so does a synchronous query of Drizzle on SQLite", needsBun, async () => {
  const users = sqlite.sqliteTable("users", { id: sqlite.integer() });
  const client = (await import("drizzle-orm/bun-sqlite")).drizzle({ schema: { users } });
  const queries = [
    [(db) => db.insert(users).values({ id: 1 }), (query) => query.run()],
    [(db) => db.insert(users).values({ id: 1 })],
    [(db) => db.update(users).set({ id: 2 }).returning(), (query) => query.get()],
    [(db) => db.select().from(users), (query) => query.all()],
    [(db) => db.select().from(users), (query) => query.values()],
    [(db) => db.query.users.findMany(), (query) => query.sync()],
    [(db) => db.delete(users), execute],
  ];
  await assertFollowed(client, queries, "threw");
  client.run("create table users (id integer)");
  await assertFollowed(client, queries, "returned");
  client.$client.close();
});

test("an object that merely has an execute method is a plain result", () => {
  const command = { execute() {}, compile() {}, session: {}, dialect: {} };
  const watcher = watched({ make: () => command });
  assert.equal(watcher.proxy.make(), command);
  assert.deepEqual(outcomesOf(watcher), ["returned"]);
});

test("a thenable's get or run does not end its call, unless it is a query", async () => {
  const request = { get: () => "header", then: (_, reject) => reject("down") };
  const watcher = watched({ send: () => request });
  const sending = watcher.proxy.send();
  assert.equal(sending.get(), "header");
  await assert.rejects(async () => await sending);
  assert.deepEqual(outcomesOf(watcher), ["threw"]);
});
