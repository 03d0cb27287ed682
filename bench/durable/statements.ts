import { setTimeout as sleep } from "node:timers/promises";
import { aspect, createBus } from "callweave";
import { createDurable } from "callweave/durable";
import { pgRunner, transactional } from "callweave/transactions";
import pg from "pg";
import { PgBoss } from "pg-boss";

/** Counts all that `pg` sends, which includes the upkeep that pg-boss does once a minute. */
async function counting(work) {
  const { query } = pg.Client.prototype;
  let count = 0;
  pg.Client.prototype.query = function (...args) {
    count++;
    return query.apply(this, args);
  };
  await work().finally(() => pg.Client.prototype.query = query);
  return count;
}

/** The statements for one event to 50 listeners, and those of each second while they are idle. */
export async function countStatements(url, idleSeconds) {
  const open = () => {
    const [boss, bus] = [new PgBoss(url), createBus()];
    return { boss, bus, durable: createDurable({ boss, bus }) };
  };
  const worker = open();
  for (let index = 0; index < 50; index++) {
    worker.durable.on("invoice.sent", () => {}, { name: `listener-${index}` });
  }
  await worker.durable.start();
  await worker.durable.drain();
  // Once a day pg-boss sweeps each queue, and its first look would be that day's.
  await worker.boss.supervise();
  const idle = await counting(() => sleep(idleSeconds * 1000)) / idleSeconds;
  await worker.durable.stop();
  await worker.boss.stop();

  const { boss, bus, durable } = open();
  const pool = new pg.Pool({ connectionString: url });
  const invoices = aspect({ send: async () => bus.emit("invoice.sent", { id: 1 }) }, {
    use: [transactional(pgRunner(pool))],
  });
  await durable.start();
  const publishing = await counting(() => invoices.send().then(() => durable.stop()));
  const { rowCount } = await pool.query("select from pgboss.job where name like '%/listener-%'");
  if (rowCount !== 50) throw new Error(`Expected 50 jobs, and found ${rowCount}`);
  await boss.stop();
  await pool.end();
  return { publishing, idle };
}
