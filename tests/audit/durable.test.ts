import "../durable/newer-node/switch.ts";
import assert from "node:assert/strict";
import { auditListener, openAuditPostgres } from "callweave/audit";
import { currentContext } from "callweave/context";
import { test } from "../durable/on-postgres.ts";

test("a durable listener's mapped copy is stored once, with the event's id and time", async (app) => {
  const { bus, durable, pool } = app;
  const store = await openAuditPostgres(pool);
  const audit = auditListener({ store, type: "paid", subject: ({ payload }) => payload.invoice });
  const deliveries = [];
  durable.on("paid", async ({ id }) => {
    const { delivery } = currentContext();
    deliveries.push(delivery);
    await audit({ invoice: `invoice:${id}` });
    if (delivery.attempt === 1) throw new Error("crashed");
  }, { name: "audit" });
  await durable.start();
  await bus.publish("paid", { id: 42, card: "4242" });
  await durable.drain();

  const [{ id, time }] = deliveries;
  const { records } = await store.query({ subject: "invoice:42" });
  assert.equal(deliveries.length, 2);
  assert.deepEqual(records.map((record) => [record.id, Date.parse(record.time)]), [[id, time]]);
});
