import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { currentContext } from "callweave/context";
import { test } from "../on-postgres.ts";

const fixture = JSON.parse(
  readFileSync(new URL("../fixtures/version-1.json", import.meta.url), "utf8"),
);

test("jobs of version 1 are delivered", async ({ boss, bus, durable }) => {
  const heard = {};
  const hear = (payload) =>
    heard[currentContext().delivery.type] = { payload, ...currentContext() };
  durable.on("order.placed", hear, { name: "events" });
  durable.onCall(bus, "*", { return: hear }, { name: "calls" });
  await durable.start();
  for (const data of fixture) await boss.send(`callweave/${data.listener}`, data);
  await durable.drain();

  const { payload: { error, link, ...payload }, actor, delivery } = heard["order.placed"];
  assert.deepEqual(payload, {
    text: "é\0",
    none: undefined,
    numbers: [1.5, -0, NaN, -Infinity],
    big: 2n ** 70n,
    at: new Date(86_400_000),
    tags: new Set(["a"]),
    stock: new Map([[1, null]]),
    bytes: new Uint8Array([1, 2]),
    file: Buffer.from("hi"),
    price: { $: "Date" },
  });
  assert.deepEqual([String(error), error.code, link.host], ["RangeError: late", 7, "example.com"]);
  assert.deepEqual([actor, delivery.id, delivery.time], ["ada", fixture[0].id, 1_700_000_000_000]);
  const { args, result } = heard["call:return"].payload;
  assert.deepEqual([args, result], [{ password: "***" }, { id: 1 }]);
});

test("a damaged job is a dead letter at once, and a later format is retried", async (app) => {
  const { boss, durable } = app;
  durable.on("*", () => {}, { name: "events", maxAttempts: 2 });
  await durable.start();
  const [good] = fixture;
  const changes = [{ version: 2 }, { body: '{"secret' }, {
    body: good.body.replace("BigInt", "Big"),
  }];
  for (const data of [null, ...changes.map((change) => ({ ...good, ...change }))]) {
    await boss.send("callweave/events", data);
  }
  await durable.drain();
  const letters = await durable.deadLetters();
  assert.deepEqual(letters.map(({ attempts, error }) => `${attempts} ${error.message}`).sort(), [
    "1 Cannot read the stored event: it has no envelope",
    "1 Cannot read the stored event: it holds a value of an unknown kind",
    "1 Cannot read the stored event: its body is damaged",
    "2 Cannot read the stored event: its format is 2, and this release reads 1",
  ]);
});

test("a queue, a dead letter and a worker of the first release work beside ours", async (app) => {
  const { boss, durable, sql } = app;
  const [job] = fixture;
  const queue = "callweave/events";
  await boss.start();
  await boss.createQueue("callweave.dead-letters");
  await boss.createQueue(queue, { deadLetter: "callweave.dead-letters", retryLimit: 0 });
  await boss.send(queue, { ...job, id: "5b450135-e7fd-430e-8dbd-43845d6a72bb" });
  const error = JSON.stringify({ message: "down" });
  await boss.fail(queue, (await boss.fetch(queue))[0].id, { error });
  const context = '"context":{"price":{"$":"Date"}}';
  await boss.send(queue, { ...job, body: job.body.replace('"context":{"actor":"ada"}', context) });

  const heard = [];
  durable.on("order.placed", () => heard.push(currentContext().price), {
    name: "events",
    orderBy: "id",
    // The way to wind a listener down: what is stored is still delivered.
    filter: () => false,
  });
  await durable.start().then(durable.drain);
  assert.equal((await durable.deadLetters())[0].error.message, "down");
  await durable.redrive().then(durable.drain);
  assert.deepEqual(heard, [{ $: "Date" }, undefined]);

  await durable.stop();
  await app.another().bus.publish("order.placed", { id: 1 });
  const [{ id, data }] = await boss.fetch(queue);
  assert.deepEqual([data.version, JSON.parse(data.body).payload], [1, { id: 1 }]);
  await boss.deleteJob(queue, id);
  assert.deepEqual(await sql("select from pgboss.job"), []);
});
