// One side of the throughput rounds. Both subjects commit a row and its event in one transaction.
import process from "node:process";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { pgRunner } from "callweave/transactions";
import { serve, settings, tell } from "./parent.ts";

const { url, subject, role, events } = settings;
const boss = new PgBoss({ connectionString: url, schema: subject });
const runner = pgRunner(new pg.Pool({ connectionString: url }));
const now = () => performance.timeOrigin + performance.now();
const insert = (client, id) => client.query("insert into orders values ($1)", [id]);
const payload = (id) => ({ id, email: `user${id}@example.com`, total: 42.5, sentAt: now() });

let used = process.cpuUsage();
function cpuSinceLast() {
  const { user, system } = process.cpuUsage(used);
  used = process.cpuUsage();
  return user + system;
}

const delays = [];
function hear({ sentAt }) {
  if (delays.push(now() - sentAt) === events) {
    tell({ endedAt: now(), delays: delays.splice(0), cpu: cpuSinceLast() });
  }
}

const subjects = {
  async bare() {
    await boss.start();
    await boss.createQueue("dead");
    await boss.createQueue("orders", {
      deadLetter: "dead",
      retryBackoff: true,
      heartbeatSeconds: 30,
    });
    if (role === "worker") {
      // Its defaults take one job every two seconds. These match those of a durable listener.
      const options = { batchSize: 50, pollingIntervalSeconds: 0.5, burstWhenBatchFull: true };
      await boss.work("orders", options, async (jobs) => jobs.forEach((job) => hear(job.data)));
    }
    return (id) =>
      runner(async (client) => {
        await insert(client, id);
        const db = { executeSql: (text, values) => client.query(text, values) };
        await boss.send("orders", { ...payload(id), actor: "user-7", requestId: `r-${id}` }, {
          db,
        });
      });
  },

  async durable() {
    const { aspect, createBus } = await import("callweave");
    const { currentTransaction, transactional } = await import("callweave/aspects");
    const { withContext } = await import("callweave/context");
    const { createDurable } = await import("callweave/durable");
    const bus = createBus();
    const durable = createDurable({ boss, bus });
    durable.on("order.placed", hear, { name: "orders" });
    await durable.start({ work: role === "worker" });
    const orders = aspect({
      async place(id) {
        await insert(currentTransaction(runner), id);
        bus.emit("order.placed", payload(id));
      },
    }, { use: [transactional(runner)] });
    return (id) => withContext({ actor: "user-7", requestId: `r-${id}` }, () => orders.place(id));
  },
};

const place = await subjects[subject]();
serve(async () => {
  const startedAt = now();
  let next = 0;
  await Promise.all(Array.from({ length: 8 }, async () => {
    while (next < events) await place(next++);
  }));
  tell({ startedAt, cpu: cpuSinceLast() });
});
