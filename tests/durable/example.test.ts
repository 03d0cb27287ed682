import "./newer-node/switch.ts";
import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { observe } from "callweave/testing";
import { startSales } from "../../examples/invoices/sales.ts";
import { openService } from "../../examples/invoices/service.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { inTemporaryFolder, runProgram, startProgram } from "../support/runtime.ts";

const subjectsIn = (folder) =>
  readdirSync(folder).filter((name) => name.endsWith(".eml")).sort()
    .map((name) => /^Subject: (.*)$/m.exec(readFileSync(join(folder, name), "utf8"))[1]);

test(
  "one process sends invoices, and another mails and books each once, in order",
  needsPostgres,
  () =>
    inTemporaryFolder(async (folder) => {
      const server = await startPostgres();
      const env = { DATABASE_URL: server.url };
      const sales = openService(server.url);
      let accounts, closed;
      async function startAccounts() {
        accounts = startProgram("examples/invoices/run-accounts.ts", [folder], { env });
        closed = once(accounts, "close");
        assert.match(
          String(await Promise.race([once(accounts.stdout, "data"), closed])),
          /Booking/,
        );
      }
      const sendAll = (work) => observe([sales.bus, sales.durable], work, { timeoutMs: 60_000 });
      const ledger = async () =>
        (await sales.pool.query("select invoice, balance from ledger order by line")).rows;

      try {
        const invoices = await startSales(sales);
        await startAccounts();
        const seen = await sendAll(async () => {
          await invoices.send("ada@example.com", 1200);
          await assert.rejects(invoices.send("no address", 1), /invoice.sent/);
          await invoices.send("ada@example.com", 300);
        });
        assert.deepEqual(seen.events("invoice.sent").map(({ payload }) => payload.id), [1, 3]);
        assert.deepEqual(await ledger(), [{ invoice: 1, balance: 1200 }, {
          invoice: 3,
          balance: 1500,
        }]);
        assert.deepEqual(subjectsIn(folder), ["Invoice 1", "Invoice 3"]);

        // What is sent while the other service is down waits for it.
        accounts.kill("SIGTERM");
        assert.match(
          String(await Promise.race([once(accounts.stdout, "data"), closed])),
          /Stopped/,
        );
        await closed;
        const sent = await runProgram("examples/invoices/run-sales.ts", ["ada@example.com", "50"], {
          env,
        });
        assert.deepEqual([sent.stdout, sent.stderr], ["Sent invoice 4\n", ""]);
        await startAccounts();
        await sendAll(() => invoices.send("ada@example.com", 5));
        assert.deepEqual((await ledger()).map(({ balance }) => balance), [1200, 1500, 1550, 1555]);
        assert.equal(subjectsIn(folder).length, 4);
      } finally {
        accounts?.kill("SIGKILL");
        await sales.close().finally(server.stop);
      }
    }),
);
