// `observe` beside transactions, a cache, and the frameworks that the manual names.
import assert from "node:assert/strict";
import { test } from "node:test";
import fastify from "fastify";
import { Hono } from "hono";
import { aspect, createBus } from "callweave";
import { afterCommit, cached, transactional } from "callweave/aspects";
import { observe } from "callweave/testing";
import { sleep } from "../support/runtime.ts";

const payloadsOf = (seen, topic) => seen.events(topic).map(({ payload }) => payload);

test("a listener that waits for the commit is waited for, and its failure is not hidden", async () => {
  const bus = createBus({ onError() {} });
  bus.on(
    "added",
    afterCommit(async (name) => {
      await sleep(2);
      assert.ok(name);
      bus.emit("welcomed", name);
    }),
  );
  const users = aspect({ add: async (name) => bus.emit("added", name) }, {
    bus,
    use: [transactional((work) => work({}))],
  });
  assert.deepEqual(payloadsOf(await observe(bus, () => users.add("ada")), "welcomed"), ["ada"]);
  await assert.rejects(observe(bus, () => users.add("")), /A listener failed/);
});

test("two that share one cached call each see a call of their own", async () => {
  const bus = createBus();
  const prices = aspect({ of: (sku) => sleep(2).then(() => sku.length) }, {
    bus,
    use: [cached({ pointcut: "of" })],
  });
  const both = await Promise.all([1, 2].map(() => observe(bus, () => prices.of("A-7"))));
  assert.deepEqual(both.map((seen) => seen.calls().map(({ result }) => result)), [[3], [3]]);
});

test("a request that is handed to Hono or Fastify directly is seen", async () => {
  const bus = createBus();
  const hono = new Hono().post("/", async ({ req, text }) => {
    bus.emit("posted", await req.json());
    return text("ok");
  });
  const app = fastify().post("/", async ({ body }) => (bus.emit("posted", body), "ok"));
  for (const id of [1, 2]) {
    const sends = [
      () => hono.request("/", { method: "POST", body: JSON.stringify({ id }) }),
      () => app.inject({ method: "POST", url: "/", body: { id } }),
    ];
    for (const send of sends) assert.deepEqual(payloadsOf(await observe(bus, send)), [{ id }]);
  }
  await app.close();
});
