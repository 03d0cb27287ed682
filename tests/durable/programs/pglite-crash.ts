// Commits one event, and is killed with another written but not committed.
import { writeSync } from "node:fs";
import process from "node:process";
import { PGlite } from "@electric-sql/pglite";
import { createBus } from "callweave";
import { createDurable } from "callweave/durable";
import { fromPglite, PgBoss } from "pg-boss";
import { pgliteRunner } from "callweave/transactions";
import "../../support/quick-wasm.ts";
import { transactionOf } from "../../transactions/setup.ts";

const db = new PGlite(process.argv[2]);
const bus = createBus();
const durable = createDurable({ boss: new PgBoss({ db: fromPglite(db), backend: "pglite" }), bus });
durable.on("saved", () => {}, { name: "books" });
await durable.start({ work: false });

await transactionOf(pgliteRunner(db))(() => bus.emit("saved", "before the crash"));
writeSync(1, "committed\n");
const dying = (work) =>
  db.transaction(async (transaction) => {
    await work(transaction);
    process.kill(process.pid, "SIGKILL");
    await new Promise(() => {});
  });
await transactionOf(dying)(() => bus.emit("saved", "uncommitted"));
