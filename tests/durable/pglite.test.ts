import { application, fail, transactionOf } from "./setup.ts";
import assert from "node:assert/strict";
import { test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { fromPglite, PgBoss } from "pg-boss";
import { pgliteRunner } from "callweave/transactions";
import "../support/quick-wasm.ts";
import { inTemporaryFolder, runProgram } from "../support/runtime.ts";

test("on PGlite, what a killed process committed is delivered after a restart", () =>
  inTemporaryFolder(async (folder) => {
    const { code, stdout, stderr } = await runProgram("tests/durable/programs/pglite-crash.ts", [
      folder,
    ]);
    assert.notEqual(code, 0);
    assert.equal(stdout, "committed\n", stderr);

    const db = new PGlite(folder);
    const boss = new PgBoss({ db: fromPglite(db), backend: "pglite" });
    const { bus, durable, errors } = application(boss);
    try {
      const heard = [];
      const run = transactionOf(pgliteRunner(db), {}, bus);
      // PGlite has one connection, so anything that left the transaction here would hang.
      durable.on("saved", (id) => run(() => heard.push(id)), { name: "books" });
      durable.onCall(bus, "run", { throw: ({ error }) => heard.push(error.message) }, {
        name: "a",
      });
      const booked = [];
      durable.on("paid", ({ cents }) => booked.push(cents), {
        name: "ledger",
        orderBy: "id",
        transaction: pgliteRunner(db),
      });
      await durable.start();
      for (const cents of [1, 2, 3]) await bus.publish("paid", { id: 7, cents });
      await run(() => bus.publish("saved", "later"));
      await assert.rejects(run(() => bus.publish("saved", "undone").then(() => run(() => fail()))));
      await durable.drain();
      assert.deepEqual([heard.sort(), errors], [
        ["before the crash", "later", "refused", "refused"],
        [],
      ]);
      assert.deepEqual(booked, [1, 2, 3]);
    } finally {
      await durable.stop();
      await boss.stop();
      await db.close();
    }
  }));
