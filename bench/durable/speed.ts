// Durable listeners beside graphile-worker with its defaults, on one PostgreSQL with fsync on, at one
// concurrency, each with its publisher and its worker in processes of their own:
// npx tsx bench/durable/speed.ts [--rounds 5] [--concurrency 10] [--only delay|backlog|mixed|statements]
import "../../tests/durable/newer-node/switch.ts";
import { EventEmitter, once } from "node:events";
import { availableParallelism, loadavg } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import pg from "pg";
import { startPostgres } from "../../tests/support/postgres.ts";
import { startChild } from "./child.ts";
import { countStatements } from "./statements.ts";

const text = { type: "string" };
const { values } = parseArgs({ options: { rounds: text, concurrency: text, only: text } });
const [rounds, concurrency] = [Number(values.rounds ?? 5), Number(values.concurrency ?? 10)];
const wants = (part) => (values.only ?? part) === part;
const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

const server = await startPostgres({ fsync: "on" });
const client = new pg.Client(server.url);
await client.connect();
await client.query("create table orders (id int)").finally(() => client.end());

async function start(subject, role) {
  const messages = new EventEmitter();
  const settings = { url: server.url, subject, role, concurrency };
  const child = startChild("speed-process.ts", settings, (message) => {
    messages.emit(message.answers ?? "heard", message);
  });
  await child.ready;
  const next = async (name) => (await once(messages, name))[0];
  const ask = (command, rest) => (child.send({ command, ...rest }), next(command));
  return { ask, next, kill: child.kill };
}

/** The median time from publishing to the listener, for events that come one by one. */
const delay = (how) => async ({ publisher, worker }) => {
  const count = 40;
  await worker.ask("expect", { count });
  await worker.ask("start");
  const [{ delays }] = await Promise.all([
    worker.next("heard"),
    publisher.ask("trickle", { count, how }),
  ]);
  await worker.ask("stop");
  return median(delays);
};

/** The time from the worker's start to the end of the last event. */
const backlog = (count, isMixed) => async ({ publisher, worker }) => {
  await publisher.ask("fill", { count, isMixed });
  await worker.ask("expect", { count });
  const [{ endedAt }, { startedAt }] = await Promise.all([
    worker.next("heard"),
    worker.ask("start"),
  ]);
  await worker.ask("stop");
  return endedAt - startedAt;
};

const works = [
  ["delay", "Median delay when idle", delay("publish"), 1.4],
  ["delay", "The same, from a transaction", delay("publishInTransaction"), 1.4],
  ["backlog", "A backlog of 10,000", backlog(10_000), 0.5],
  ["mixed", "1,000 events: 2% take 400 ms, the rest 10", backlog(1000, true), 1.1],
].filter(([part]) => wants(part));

const subjects = [];
for (const name of works.length ? ["callweave", "graphile-worker"] : []) {
  subjects.push({ worker: await start(name, "worker"), publisher: await start(name, "publisher") });
}

const verdict = (value, most) => `at most ${most}: ${value <= most ? "met" : "MISSED"}`;
for (const [, label, measure, most] of works) {
  const times = [[], []];
  // The first round warms up. The order alternates, so that neither gains from the machine's drift.
  for (let round = 0; round <= rounds; round++) {
    for (const at of round % 2 ? [0, 1] : [1, 0]) times[at][round] = await measure(subjects[at]);
  }
  const [ours, theirs] = times.map((list) => list.slice(1));
  const ratios = ours.map((time, round) => time / theirs[round]);
  const [ratio, least, greatest] = [median(ratios), Math.min(...ratios), Math.max(...ratios)]
    .map((each) => each.toFixed(2));
  console.log(
    `${label}: ${median(ours).toFixed(1)} ms against ${median(theirs).toFixed(1)}, ` +
      `${ratio} times (${least} to ${greatest}), ${verdict(ratio, most)}`,
  );
}
for (const { publisher, worker } of subjects) await Promise.all([publisher.kill(), worker.kill()]);

if (wants("statements")) {
  const { publishing, idle } = await countStatements(server.url, 65);
  console.log(`One event to 50 listeners: ${publishing} statements, ${verdict(publishing, 5)}`);
  console.log(`50 idle listeners: ${idle.toFixed(1)} statements a second, ${verdict(idle, 5)}`);
}
await server.stop();
const load = `a load of ${loadavg()[0].toFixed(1)} on ${availableParallelism()} cores`;
console.log(`${rounds} rounds at a concurrency of ${concurrency}, with ${load}`);
