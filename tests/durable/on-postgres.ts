import { after, test as plainTest } from "node:test";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { pgRunner } from "callweave/transactions";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { application, transactionOf } from "./setup.ts";

let started;

async function stop() {
  const server = started;
  started = undefined;
  await (await server)?.stop();
}

/**
 * A `test` whose function gets an application on PostgreSQL, with no jobs or queues from others.
 * `another(options)` makes one more, with a pg-boss of its own, as a second process would have.
 */
export function test(name, use) {
  // Bun loads this module once for all files, and each file has to stop its own server.
  after(stop);
  plainTest(name, needsPostgres, async () => {
    const { url } = await (started ??= startPostgres());
    const pool = new pg.Pool({ connectionString: url }).on("error", () => {});
    const runner = pgRunner(pool);
    const all = [];
    function another(options, bossOptions) {
      const boss = new PgBoss({ connectionString: url, schedule: false, ...bossOptions });
      all.push(application(boss, options));
      return all.at(-1);
    }
    const first = another();
    const sql = async (text, values) => (await pool.query(text, values)).rows;
    try {
      await use({ ...first, url, pool, runner, sql, another, run: transactionOf(runner) });
    } finally {
      for (const { durable } of all) await durable.stop();
      for (const { boss } of all) await boss.stop();
      await sql("drop schema if exists pgboss, public cascade; create schema public");
      await pool.end();
    }
  });
}

/** Starts a listener of "saved", and returns a function that tells all that it has got. */
export async function listening({ durable }, options) {
  const heard = [];
  durable.on("saved", (id) => heard.push(id), { name: "books" });
  await durable.start(options);
  return async () => (await durable.drain(), heard.sort());
}
