// The application under soak, as its publisher or as a worker.
import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { aspect, createBus } from "callweave";
import { currentTransaction, transactional } from "callweave/aspects";
import { currentContext, withContext } from "callweave/context";
import { createDurable } from "callweave/durable";
import pg from "pg";
import { PgBoss } from "pg-boss";
import * as v from "valibot";
import { pgRunner } from "callweave/transactions";
import { serve, settings, tell } from "./parent.ts";
import { chance, planTransactions } from "./plan.ts";

const { url, seed, journal, role } = settings;
const ACCOUNTS = 100;
const DELAY_MS = 1500;
const expected = () => {};
const runner = pgRunner(new pg.Pool({ connectionString: url }).on("error", expected));
const query = (text, values) => currentTransaction(runner).query(text, values);
const bus = createBus({ onError: expected });

const orders = aspect({
  async add(key) {
    // The lock on the account gives its orders their places, in the order of the commits.
    const account = Math.floor(chance(seed, "account", currentContext().actor) * ACCOUNTS);
    const { rows: [{ place }] } = await query(
      `insert into accounts values ($1, 1)
      on conflict (id) do update set place = accounts.place + 1 returning place`,
      [account],
    );
    await query("insert into orders values ($1, $2, $3)", [key, account, place]);
    // Every other payload has the form of an earlier release.
    bus.emit("order.placed", { key, account, ...place % 2 ? { euros: 2.5 } : { cents: 250 } });
  },
  async refuse() {
    throw new Error("planned");
  },
  async place(keys, ending) {
    for (const key of keys) await orders.add(key);
    if (ending === "throw") throw new Error("planned");
    if (ending === "catch a joined call's throw") await orders.refuse().catch(expected);
    if (ending === "catch a failed statement") await query("select 1 / 0").catch(expected);
    return keys;
  },
}, { bus, use: [transactional(runner)] });

/** The journal is a file, so that it has no part in the fate of the database. */
async function record(listener, keys, longestMs = 100) {
  const { actor, delivery: { id, attempt, time } } = currentContext();
  const remark = listener === "reminder" && Date.now() < time + DELAY_MS ? "early" : "-";
  await sleep(chance(seed, "before", keys) * longestMs);
  if (chance(seed, "fail", keys, attempt) < 0.02) throw new Error("planned");
  appendFileSync(
    journal,
    keys.map((key) => `\n${listener} ${key} ${id} ${actor} ${remark} end`).join(""),
  );
  await sleep(chance(seed, "after", keys) * 20);
}

const boss = new PgBoss({
  connectionString: url,
  superviseIntervalSeconds: 2,
  monitorIntervalSeconds: 2,
});
const durable = createDurable({
  boss,
  bus,
  onError: expected,
  takeoverMs: 10_000,
  maxRetryDelayMs: 1000,
});
durable.on("order.placed", ({ key }) => record("event", [key]), { name: "events" });
durable.onCall(orders, "place", { return: ({ result }) => record("call", result) }, {
  name: "calls",
});

/** Writes its row, and then fails now and then, once in a while for good. */
async function book({ key, cents }) {
  await query("insert into ledger (key, cents) values ($1, $2)", [key, cents]);
  bus.emit("order.booked", { key });
  const luck = Math.random();
  if (luck < 0.02) throw Object.assign(new Error("planned"), { permanent: luck < 0.004 });
}

if (role === "worker") {
  const Current = v.object({ key: v.string(), cents: v.number() });
  const Old = v.object({ key: v.string(), euros: v.number() });
  const upgrade = v.transform(({ key, euros }) => ({ key, cents: euros * 100 }));
  durable.on("order.placed", book, {
    name: "ledger",
    orderBy: "account",
    transaction: runner,
    schema: v.union([Current, v.pipe(Old, upgrade)]),
  });
  durable.on("order.booked", ({ key }) => query("insert into receipts values ($1)", [key]), {
    name: "receipts",
    transaction: runner,
  });
  durable.on("*.placed", ({ key }) => record("ordered", [key], 10), {
    name: "ordered",
    orderBy: "account",
  });
  durable.on(["order.placed"], ({ key }) => record("reminder", [key]), {
    name: "reminders",
    delayMs: DELAY_MS,
  });
  setInterval(() => durable.redrive().catch(expected), 1000);
}
await durable.start({ work: role === "worker" });

async function place(index, { size, ending }) {
  // A commit may fail and yet have happened, so each try has keys of its own.
  const actor = `${index}-${randomUUID().slice(0, 8)}`;
  const keys = Array.from({ length: size }, (_, line) => `${actor}/${line}`);
  try {
    await withContext({ actor }, () => orders.place(keys, ending));
  } catch {
    if (ending === "commit") await sleep(100).then(() => place(index, { size, ending }));
  }
}

let { from: next, allowed } = settings;
serve((message) => allowed = message);
if (role === "publisher") {
  const plan = planTransactions(settings);
  await Promise.all(Array.from({ length: 8 }, async () => {
    // The pause spreads the run over many polls of the workers.
    for (; next < plan.length; await sleep(40)) {
      if (next >= allowed) continue;
      tell(next);
      await place(next, plan[next++]);
    }
  }));
  tell("done");
}
