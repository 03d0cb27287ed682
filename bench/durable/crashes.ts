import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { startPostgres } from "../../tests/support/postgres.ts";
import { sleep } from "../../tests/support/runtime.ts";
import { startChild } from "./child.ts";
import { compare } from "./compare.ts";
import { planBlows, planTransactions } from "./plan.ts";

const NAMES = ["publisher", "worker 1", "worker 2"];

/** Publishes under fire, and compares what was delivered with what was committed. */
export async function runCrashes(options, folder, deadline) {
  const server = await startPostgres();
  const pool = new pg.Pool({ connectionString: server.url }).on("error", () => {});
  const sql = async (text) => (await pool.query(text)).rows;
  const journal = join(folder, "deliveries");
  writeFileSync(journal, "");
  await sql(`
    create table accounts (id int primary key, place int not null);
    create table orders (key text primary key, account int not null, place int not null);
    create table ledger (id serial, key text, cents int);
    create table receipts (key text)`);

  let isLate = false;
  async function until(condition, gapMs = 2) {
    while (!await condition() && !(isLate ||= Date.now() > deadline)) await sleep(gapMs);
  }

  const transactions = planTransactions(options).length;
  const progress = { from: 0, allowed: 0 };
  let isDone = false;
  function start(index) {
    const role = index ? "worker" : "publisher";
    const settings = { ...options, ...progress, role, journal, url: server.url };
    return startChild("soak-process.ts", settings, (message) => {
      if (typeof message === "number") progress.from = message + 1;
      if (message === "done") isDone = true;
    });
  }
  // The workers subscribe first. The publisher has none of their listeners.
  const workers = [start(1), start(2)];
  await Promise.all(workers.map((child) => child.ready));
  const children = [start(0), ...workers];
  const allReady = () => Promise.all(children.map((child) => child.ready));

  // The publisher is held back before the next blow, so that a slow restart cannot outlast it.
  const blows = planBlows(options, transactions);
  for (const [index, { victim, at, delayMs }] of blows.entries()) {
    await allReady();
    children[0].send(progress.allowed = blows[index + 1]?.at ?? transactions);
    await until(() => progress.from > at);
    await sleep(delayMs);
    console.log(
      `transaction ${at}: ${NAMES[victim] ? `SIGKILL ${NAMES[victim]}` : "crash PostgreSQL"}`,
    );
    if (victim === "database") await server.restart("immediate");
    else children[victim] = await children[victim].kill().then(() => start(victim));
  }
  await allReady();
  const waiting = `select from pgboss.job
    where name like 'callweave%' and state < 'completed' limit 1`;
  await until(async () => isDone && !(await sql(waiting)).length, 250);
  for (const child of children) await child.kill();

  const orders = await sql("select * from orders");
  const ledger = await sql("select * from ledger order by id");
  const receipts = await sql("select * from receipts");
  await pool.end();
  await server.stop();
  const committed = orders.length;
  console.log(`${options.events} events in ${transactions} transactions: ${committed} committed`);
  const found = compare({ orders, ledger, receipts, journal: readFileSync(journal, "utf8") });
  return { ...found, committed, isLate };
}
