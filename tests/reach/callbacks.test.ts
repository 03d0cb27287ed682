// A deep guard covers the client that a transaction hands out, on the real libraries.
import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { test } from "node:test";
import { PrismaPg } from "@prisma/adapter-pg";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, pgTable } from "drizzle-orm/pg-core";
import knex from "knex";
import { Kysely, PostgresDialect } from "kysely";
import OpenAI from "openai";
import pg from "pg";
import { DataSource } from "typeorm";
import { aspect } from "callweave";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { generatePrismaClient } from "../support/prisma.ts";
import { deny, noting } from "./guard.ts";

const guarded = (client, pointcut) => aspect(client, { deep: true, use: [{ ...deny, pointcut }] });

test(
  "a deep guard covers the client of a transaction, which still works",
  needsPostgres,
  async () => {
    const server = await startPostgres();
    const { url } = server;
    const pool = new pg.Pool({ connectionString: url });
    const PrismaClient = await generatePrismaClient("tests/reach/fixtures/schema.prisma");
    const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
    const knexClient = knex({ client: "pg", connection: url });
    const source = await new DataSource({ type: "postgres", driver: pg, url }).initialize();
    const users = pgTable("User", { id: integer() });
    try {
      await pool.query(
        `create table "User" (id serial, email text); insert into "User" values (1, 'a')`,
      );
      const kysely = guarded(new Kysely({ dialect: new PostgresDialect({ pool }) }), "deleteFrom");
      const cases = [
        ...["deleteMany", "user.deleteMany"].map((pointcut) => [
          (work) => guarded(prisma, pointcut).$transaction(work),
          (tx) => tx.user.findMany(),
          (tx) => tx.user.deleteMany(),
        ]),
        [
          (work) => work(guarded(prisma, "user.deleteMany").$extends({})),
          (client) => client.user.findMany(),
          (client) => client.user.deleteMany(),
        ],
        [
          (work) => guarded(drizzle(pool), "delete").transaction((tx) => tx.transaction(work)),
          (tx) => tx.select().from(users),
          (tx) => tx.delete(users),
        ],
        [
          (work) => guarded(knexClient, "raw").transaction(work),
          (trx) => trx("User").select(),
          (trx) => trx.raw(`delete from "User"`),
        ],
        [
          async (work) => {
            const trx = await guarded(knexClient, "raw").transaction();
            return await (async () => work(trx))().finally(() => trx.commit());
          },
          (trx) => trx("User").select(),
          (trx) => trx.raw(`delete from "User"`),
        ],
        [
          (work) => kysely.transaction().setIsolationLevel("serializable").execute(work),
          (trx) => trx.selectFrom("User").selectAll().execute(),
          (trx) => trx.deleteFrom("User").execute(),
        ],
        [
          (work) => guarded(source, "manager.clear").transaction(work),
          (manager) => manager.query(`select * from "User"`),
          (manager) => manager.clear("User"),
        ],
      ];
      for (const [begin, read, remove] of cases) {
        assert.equal((await begin(async (tx) => await read(tx))).length, 1, String(begin));
        await assert.rejects(
          async () => await begin(async (tx) => await remove(tx)),
          /denied/,
          String(begin),
        );
      }
      assert.equal((await pool.query(`select * from "User"`)).rowCount, 1);
    } finally {
      await Promise.all([prisma.$disconnect(), knexClient.destroy(), source.destroy(), pool.end()]);
      await server.stop();
    }
  },
);

test("other methods get their functions as they are, and hand theirs the very values", () => {
  const { calls, note } = noting({ pointcut: "save" });
  const target = Object.assign(new EventEmitter(), { save() {} });
  const client = aspect(target, { deep: true, use: [note] });
  const sent = [Object.assign(new EventEmitter(), { save() {} }), [1], null];
  const heard = [];
  const listener = (...args) => heard.push(...args);
  client.on("row", listener);
  assert.equal(target.listeners("row")[0], listener);
  client.emit("row", ...sent);
  assert.ok(heard.length === sent.length && heard.every((each, index) => each === sent[index]));
  heard[0].save();
  assert.deepEqual(calls, []);
});

test("a deep guard covers the client that withOptions returns", () => {
  const openai = guarded(new OpenAI({ apiKey: "unused", fetch: assert.fail }), "files.delete");
  assert.throws(() => openai.withOptions({ timeout: 500 }).files.delete("file"), /denied/);
});
