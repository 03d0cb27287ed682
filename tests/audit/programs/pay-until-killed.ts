// Makes payments through one library's runner, four at a time, and kills itself just after a commit.
// Every third payment is rolled back, and each has a savepoint that is.
import process from "node:process";
import { aspect, createBus } from "callweave";
import { auditCalls, auditListener, openAuditPostgres } from "callweave/audit";
import { transactional } from "callweave/transactions";
import pg from "pg";
import { libraries } from "../../transactions/libraries.ts";
import { key } from "../entries.ts";

const [url, label, first, count] = process.argv.slice(2);
const { database, makeRunner, send } = await libraries[label]({ url, max: 4 });
const runner = makeRunner(database);
const pool = label === "pg" ? database : new pg.Pool({ connectionString: url });
const store = await openAuditPostgres(pool, { key });

const bus = createBus({ onError: (error) => (console.error(error), process.exit(1)) });
const ledger = aspect({
  async pay(id) {
    await ledger.credit(id);
    await ledger.addBonus(-id).catch(() => {});
    await bus.publish("payment.made", id);
    if (id % 3 === 0) throw new Error("declined");
  },
  credit: async (id) => void await send(runner.client, `insert into items values (${id})`),
  async addBonus(id) {
    await ledger.credit(id);
    throw new Error("no bonus");
  },
}, {
  name: "Ledger",
  bus,
  use: [
    transactional(runner, { pointcut: "pay" }),
    transactional(runner, { pointcut: "addBonus", propagation: "nested" }),
  ],
});
auditCalls(bus, { store, subject: ({ args }) => `${args[0]}` });
bus.on("payment.*", auditListener({ store, subject: ({ payload }) => `${payload}` }));

let [next, left] = [Number(first), Number(count)];
await Promise.all([1, 2, 3, 4].map(async () => {
  while (true) {
    const isPaid = await ledger.pay(next++).then(() => true, (error) => {
      if (error.message !== "declined") throw error;
    });
    if (isPaid && --left <= 0) process.kill(process.pid, "SIGKILL");
  }
}));
