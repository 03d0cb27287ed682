import "./newer-node/switch.ts";
import { after, test } from "node:test";
import { createDurable } from "callweave/durable";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { pgRunner } from "../../examples/recipes/pg.ts";
import { transactionOf, watchedBus } from "../aspects/transaction-setup.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { sleep } from "../support/runtime.ts";

export { fail, gate, transactionOf } from "../aspects/transaction-setup.ts";

export async function until(condition) {
  for (const deadline = Date.now() + 90_000; !await condition(); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
  }
}

/** A bus with durable listeners. `errors` are the publisher's, and `failures` the workers'. */
export function application(boss, options) {
  const { bus, errors } = watchedBus();
  const failures = [];
  const onError = (error, source) => failures.push({ error, ...source });
  const durable = createDurable({ boss, bus, onError, maxRetryDelayMs: 0, ...options });
  return { boss, bus, errors, failures, durable };
}

/**
 * A `test` whose function gets an application on PostgreSQL, with no jobs or queues from others.
 * `another(options)` makes one more, with a pg-boss of its own, as a second process would have.
 */
export function testsOnPostgres() {
  let started;
  after(async () => await (await started)?.stop());
  return (name, use) =>
    test(name, needsPostgres, async () => {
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
        await sql("drop schema if exists pgboss cascade");
        await pool.end();
      }
    });
}
