// The publisher or the worker of one subject of speed.ts. Each is set up as its manual shows.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { serve, settings, tell } from "./parent.ts";

const { url, subject, role, concurrency } = settings;
const INSERT = "insert into orders values ($1)";
const now = () => performance.timeOrigin + performance.now();
const pool = new pg.Pool({ connectionString: url });

let [expected, delays] = [0, []];
async function hear({ sentAt, takesMs }) {
  const delay = now() - sentAt;
  if (takesMs) await sleep(takesMs);
  if (delays.push(delay) === expected) tell({ endedAt: now(), delays: delays.splice(0) });
}

const subjects = {
  async callweave() {
    const { aspect, createBus } = await import("callweave");
    const { createDurable } = await import("callweave/durable");
    const { pgRunner, transactional } = await import("callweave/transactions");
    const { PgBoss } = await import("pg-boss");
    const bus = createBus();
    const durable = createDurable({ boss: new PgBoss(url), bus });
    if (role === "worker") {
      durable.on("order.placed", hear, { name: "orders", maxConcurrent: concurrency });
    }
    await durable.start({ work: false });
    const orders = aspect({
      async place(payload) {
        await pool.query(INSERT, [payload.id]);
        bus.emit("order.placed", payload);
      },
    }, { use: [transactional(pgRunner(pool))] });
    return {
      publish: (payload) => bus.publish("order.placed", payload),
      publishInTransaction: orders.place,
      publishAll: (payloads) =>
        Promise.all(payloads.map((each) => bus.publish("order.placed", each))),
      start: () => durable.start(),
      stop: () => durable.stop(),
    };
  },

  async "graphile-worker"() {
    const { Logger, makeWorkerUtils, run } = await import("graphile-worker");
    // Its one change from the defaults: it would print a line for each job.
    const options = { connectionString: url, logger: new Logger(() => () => {}) };
    const utils = await makeWorkerUtils(options);
    await utils.migrate();
    let runner;
    return {
      publish: (payload) => utils.addJob("orders", payload),
      async publishInTransaction(payload) {
        const client = await pool.connect();
        await client.query("begin");
        await client.query(INSERT, [payload.id]);
        await client.query("select graphile_worker.add_job('orders', $1)", [payload]);
        await client.query("commit");
        client.release();
      },
      publishAll: (payloads) =>
        utils.addJobs(payloads.map((payload) => ({ identifier: "orders", payload }))),
      start: async () =>
        runner = await run({ ...options, concurrency, taskList: { orders: hear } }),
      stop: () => runner.stop(),
    };
  },
};

const queue = await subjects[subject]();
const payload = (id, takesMs) => ({ id, email: `user${id}@example.com`, takesMs, sentAt: now() });

const commands = {
  expect: ({ count }) => void (expected = count),
  start: () => queue.start().then(() => {}),
  stop: () => queue.stop(),
  async fill({ count, isMixed }) {
    const takesMs = (id) => isMixed ? (id % 50 === 25 ? 400 : 10) : 0;
    await queue.publishAll(Array.from({ length: count }, (_, id) => payload(id, takesMs(id))));
  },
  async trickle({ count, how }) {
    for (let id = 0; id < count; id++) await sleep(20).then(() => queue[how](payload(id)));
  },
};

serve(async (message) => {
  const startedAt = now();
  await commands[message.command](message);
  tell({ answers: message.command, startedAt });
});
