// What durable listeners hold, with default options, while no event can be stored:
// node --expose-gc --max-old-space-size=256 --import tsx bench/durable/stall.ts
import "../../tests/durable/newer-node/switch.ts";
import process from "node:process";
import { setImmediate as nextTurn } from "node:timers/promises";
import { aspect, createBus } from "callweave";
import { transactional } from "callweave/aspects";
import { withContext } from "callweave/context";
import { createDurable } from "callweave/durable";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { pgRunner } from "callweave/transactions";
import { startPostgres } from "../../tests/support/postgres.ts";

const MIB = 2 ** 20;
const LIMIT = 64 * MIB;
/** A quarter more is kept for subscribers that may be new, and the stalled statement holds copies. */
const ALLOWED = 1.25 * LIMIT + 20 * MIB;

const server = await startPostgres();
const pool = new pg.Pool({ connectionString: server.url });
const boss = new PgBoss({ connectionString: server.url, supervise: false, schedule: false });
let refused = 0;
const bus = createBus({ onError: () => refused++ });
const durable = createDurable({ boss, bus });
const orders = aspect({ place: (order) => order.id }, { bus });
durable.on("placed", () => {}, { name: "events" });
durable.onCall(orders, "place", { return() {} }, { name: "calls" });
await durable.start({ work: false });

const batch = aspect({ run: async (work) => await work() }, {
  use: [transactional(pgRunner(pool))],
});
const order = (id) => ({
  id,
  lines: Array.from({ length: 20 }, (_, line) => ({ sku: `sku-${id}-${line}`, count: line })),
});
const inRequest = (id, work) => withContext({ actor: `user-${id}`, requestId: `r-${id}` }, work);
const workloads = [
  ["a number", (id) => inRequest(id, () => bus.emit("placed", id))],
  ["an order", (id) => inRequest(id, () => bus.emit("placed", order(id)))],
  ["100 kB of text", (id) => bus.emit("placed", String(id).padEnd(100_000, "a"))],
  ["100 kB of Cyrillic", (id) => bus.emit("placed", String(id).padEnd(50_000, "ж"))],
  ["a call", (id) => inRequest(id, () => orders.place(order(id)))],
  ["an order, in a transaction", (id) => bus.emit("placed", order(id)), batch.run],
];

function heapInUse() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Emits until a tenth of the events have been refused. */
async function flood(emit) {
  const before = heapInUse();
  let emitted = 0;
  for (refused = 0; !refused || refused < emitted / 10; await nextTurn()) {
    for (let count = 0; count < 50; count++) emit(emitted++);
  }
  return { waiting: emitted - refused, refused, held: heapInUse() - before };
}

const rows = [];
for (const [name, emit, around] of workloads) {
  const locker = await pool.connect();
  await locker.query("begin; lock pgboss.job");
  let result;
  const measure = async () => result = await flood(emit);
  // A refusal rolls its transaction back.
  await (around ? around(measure).catch(() => {}) : measure());
  await locker.query("rollback").finally(() => locker.release());
  await bus.drain();
  const { rowCount: stored } = await pool.query("delete from pgboss.job");
  const { waiting, held } = result;
  rows.push({ name, waiting, refused: result.refused, stored, MiB: Math.round(held / MIB) });
  if (held > ALLOWED || stored !== (around ? 0 : waiting)) process.exitCode = 1;
}
console.table(rows);
console.log(process.exitCode ? "FAILED" : `maxPendingBytes is ${LIMIT / MIB} MiB`);

await durable.stop();
await boss.stop();
await pool.end();
await server.stop();
