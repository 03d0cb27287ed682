import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { createAuditMemory, openAuditFile } from "callweave/audit";
import { inTemporaryFolder } from "../support/runtime.ts";
import { closingAfter, testContract } from "./contract.ts";
import { addTo, appendAll, at, withFile } from "./samples.ts";
import { testTables } from "./table-checks.ts";

testContract("memory", (use) => closingAfter(use, createAuditMemory), { persists: false });

testContract(
  "file",
  (use) =>
    inTemporaryFolder((folder) =>
      closingAfter(use, (options) => openAuditFile(join(folder, "new/folder/audit.jsonl"), options))
    ),
);

testContract(
  "rotating file",
  (use) =>
    inTemporaryFolder((folder) =>
      closingAfter(
        use,
        (options) =>
          openAuditFile(join(folder, "audit.jsonl"), { rotate: { maxBytes: 20_000 }, ...options }),
      )
    ),
);

const event = (number) => ({ id: `${number}`, time: at(0), outcome: "event" });

test("a file knows its last 100,000 ids, while open and after a restart", () =>
  withFile([], async (path) => {
    const store = await openAuditFile(path);
    await appendAll(store, Array.from({ length: 105_000 }, (_, index) => event(index)));
    const head = await store.head();
    await store.append(event(5000));
    await store.close();
    assert.equal(await addTo(path, [event(5000), event(104_999)]), head);
    assert.notEqual(await addTo(path, [event(0)]), head);
  }));

let database;
testTables("PGlite", () => database ??= new PGlite());
after(() => database?.close());
