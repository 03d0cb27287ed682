import assert from "node:assert/strict";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import { addTo, appendAll, at, withFile } from "./samples.ts";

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
