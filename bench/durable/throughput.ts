import pg from "pg";
import { startPostgres } from "../../tests/support/postgres.ts";
import { startChild } from "./child.ts";

const TARGET = 0.9;
const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];

/** Measures from the first transaction to the last delivery, with a publisher and a worker a subject. */
export async function runThroughput({ rounds, roundEvents: events }, deadline) {
  const server = await startPostgres({ fsync: "on" });
  const pool = new pg.Pool({ connectionString: server.url });
  await pool.query("create table orders (id int primary key)");
  const subjects = ["bare", "durable"].map((subject) => {
    const start = (role) =>
      startChild("throughput-process.ts", { url: server.url, subject, role, events });
    return {
      subject,
      publisher: start("publisher"),
      worker: start("worker"),
      rates: [],
      delays: [],
      costs: [],
    };
  });
  const children = subjects.flatMap(({ publisher, worker }) => [publisher, worker]);
  await Promise.all(children.map((child) => child.ready));

  // Two rounds warm up. The order alternates, so that neither gains from the machine's drift.
  for (let round = -1; round <= rounds && (round < 2 || Date.now() < deadline); round++) {
    for (const each of round % 2 ? subjects : subjects.toReversed()) {
      await pool.query(`truncate orders, ${each.subject}.job`);
      each.publisher.send("go");
      const [sent, heard] = await Promise.all([
        each.publisher.next(),
        each.worker.next(),
      ]);
      if (round < 1) continue;
      each.rates.push(events / (heard.endedAt - sent.startedAt) * 1000);
      each.delays = each.delays.concat(heard.delays);
      each.costs.push([sent.cpu / events, heard.cpu / events]);
    }
  }
  for (const child of children) await child.kill();
  await pool.end();
  await server.stop();

  for (const { subject, rates, delays, costs } of subjects) {
    const [rate, median, tail] = [
      quantile(rates, 0.5),
      quantile(delays, 0.5),
      quantile(delays, 0.99),
    ]
      .map(Math.round);
    const name = subject === "bare" ? "bare pg-boss" : "callweave";
    console.log(
      `${name.padEnd(12)} ${rate} events/s, delay ${median} ms in the median, ${tail} ms at p99`,
    );
    const [sending, working] = [0, 1].map((side) =>
      Math.round(quantile(costs.map((cost) => cost[side]), 0.5))
    );
    console.log(
      `${"".padEnd(12)} CPU an event: ${sending} µs to publish, ${working} µs to deliver`,
    );
  }
  const ratios = subjects[1].rates.map((rate, round) => rate / subjects[0].rates[round]);
  const ratio = quantile(ratios, 0.5);
  const spread = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;
  console.log(
    `throughput ratio ${ratio.toFixed(2)} (${spread} in ${ratios.length} rounds of ${events}): ` +
      `target ${TARGET} ${ratio >= TARGET ? "met" : "MISSED"}`,
  );
}
