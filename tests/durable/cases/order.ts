// orderBy and delayMs.
import assert from "node:assert/strict";
import { aspect } from "callweave";
import { currentContext } from "callweave/context";
import fc from "fast-check";
import { TestClock } from "pg-boss";
import { sleep } from "../../support/runtime.ts";
import { test } from "../on-postgres.ts";
import { fail, gate, transactionOf, until } from "../setup.ts";

const DAY = 86_400_000;
const permanent = () => Object.assign(new Error("refused"), { permanent: true });
const ordered = { name: "books", orderBy: "key" };

/** Publishes "a1" as `{ key: "a", id: "a1" }`. */
const emitAll = ({ bus }, ids) => ids.forEach((id) => bus.emit("saved", { key: id[0], id }));
const publishAll = (app, ids) => (emitAll(app, ids), app.bus.drain());

test("across workers and retries, a key's events come one at a time and in order", async (app) => {
  const workers = [app.another(), app.another()];
  const running = new Set();
  let heard;
  for (const { durable } of workers) {
    durable.on("saved", async ({ key, index, failures }) => {
      if (running.has(key)) heard.push("overlap");
      running.add(key);
      await sleep(index % 3);
      running.delete(key);
      if (currentContext().delivery.attempt <= failures) fail();
      heard.push([key, index]);
    }, { ...ordered, maxConcurrent: 3 });
    await durable.start();
  }
  await app.durable.start();
  const nested = transactionOf(app.runner, { propagation: "nested" });
  const event = fc.record({ key: fc.nat(3), failures: fc.nat(2), isNested: fc.boolean() });
  const group = fc.tuple(fc.boolean(), fc.array(event, { maxLength: 8 }));
  const property = fc.asyncProperty(fc.array(group, { maxLength: 4 }), async (groups) => {
    heard = [];
    const sent = [];
    const emit = (each) => app.bus.emit("saved", { ...each, index: sent.push(each.key) - 1 });
    for (const [inTransaction, events] of groups) {
      if (!inTransaction) events.forEach(emit);
      else {
        await app.run(async () => {
          for (const each of events) await (each.isNested ? nested(() => emit(each)) : emit(each));
        });
      }
      await app.bus.drain();
    }
    await until(() => heard.length >= sent.length);
    const byKey = (list) => list.toSorted(([first], [second]) => first - second);
    assert.deepEqual(byKey(heard), byKey(sent.map((key, index) => [key, index])));
  });
  await fc.assert(property, { seed: 4, numRuns: 15 });
});

test("events that are stored after their transaction keep their order too", async (app) => {
  const heard = [];
  const elsewhere = app.another({ runner: () => {} });
  elsewhere.durable.on("saved", ({ id }) => heard.push(id), ordered);
  await elsewhere.durable.start();
  const nested = transactionOf(app.runner, { propagation: "nested" });
  await app.run(async () => {
    await nested(() => nested(() => emitAll(elsewhere, ["a1"])));
    emitAll(elsewhere, ["a2"]);
  });
  await elsewhere.durable.drain();
  assert.deepEqual(heard, ["a1", "a2"]);
});

test("a dead letter holds its key and no other, until redrive or discard", async (app) => {
  const { durable, boss, sql } = app;
  const [heard, broken] = [[], new Set(["a1", "b1", "c1"])];
  durable.on("saved", ({ id }) => broken.has(id) ? fail(permanent()) : heard.push(id), ordered);
  await durable.start();
  await publishAll(app, ["a1", "a2", "b1", "b2", "c1", "c2", "d1", "d2"]);
  await durable.drain();
  // pg-boss's own sweep must not free the keys.
  await sql("update pgboss.job set completed_on = completed_on - interval '1 year'");
  await sql("update pgboss.queue set maintain_on = null");
  await boss.supervise();
  await durable.start().then(durable.drain);
  assert.deepEqual(heard.splice(0), ["d1", "d2"]);

  const letters = Object.fromEntries((await durable.deadLetters()).map(({ key, id }) => [key, id]));
  broken.clear();
  await durable.redrive({ ids: [letters.a] });
  await durable.drain();
  assert.deepEqual(heard.splice(0), ["a1", "a2"]);
  await durable.discard([letters.b]);
  await durable.drain();
  assert.deepEqual(heard.splice(0), ["b2"]);
  await boss.deleteJob("callweave.dead-letters", letters.c);
  await durable.start().then(durable.drain);
  assert.deepEqual(heard, ["c2"]);
  assert.deepEqual(await sql("select from pgboss.job where data is not null"), []);
});

test("a long line behind one key holds up no other key", async (app) => {
  const [heard, release] = [[], gate()];
  app.durable.on("saved", ({ id }) => id === "m0" ? release : heard.push(id), ordered);
  await app.durable.start();
  await publishAll(app, Array.from({ length: 400 }, (_, index) => `m${index}`));
  await publishAll(app, ["z1", "a1", "z2"]);
  await until(() => heard.length === 3).finally(() => (app.durable.stop(), release.open()));
  assert.deepEqual([heard.toSorted(), heard.at(-1)], [["a1", "z1", "z2"], "z2"]);
});

test("a key stays held through a takeover, and an event stored twice comes once", async (app) => {
  const { durable, boss, sql } = app;
  const heard = [];
  durable.on("saved", ({ id }) => heard.push(id), ordered);
  await publishAll(app, ["a1", "a2"]);
  await sql("create table copies as select * from pgboss.job");
  // Stands in for a worker that has claimed the first, and died.
  await sql(`update pgboss.job set state = 'active', started_on = now(), heartbeat_on = now()
    where created_on = (select min(created_on) from pgboss.job)`);
  await durable.start().then(durable.drain);
  assert.deepEqual(heard, []);
  await sql("update pgboss.job set heartbeat_on = now() - interval '31 seconds'");
  await sql("update pgboss.queue set monitor_on = null, monitor_claim_on = null");
  await boss.supervise();
  await durable.drain();
  await sql("insert into pgboss.job select * from copies");
  await durable.drain();
  assert.deepEqual(heard, ["a1", "a2"]);
});

test("a worker that was taken over does not free the key under its successor", async (app) => {
  const [heard, entered, release] = [[], gate(), gate()];
  app.durable.on("saved", ({ id }) => (heard.push(id), entered.open(), release), ordered);
  await app.durable.start();
  await publishAll(app, ["a1", "a2"]);
  await entered;
  await app.sql("update pgboss.job set retry_count = 1 where state = 'active'");
  release.open();
  await app.durable.drain();
  assert.deepEqual(heard, ["a1"]);
});

test("any value is a key, and events without one share a key", async ({ bus, durable, sql }) => {
  durable.on("saved", () => {}, { name: "books", orderBy: "of.id" });
  const ids = [7, "7", 7n, "\0日本", "x".repeat(9000), new Date(1), new Date(1), "", null];
  const payloads = [...ids.map((id) => ({ of: { id } })), undefined, { of: 1 }];
  await Promise.all(payloads.map((payload) => bus.publish("saved", payload)));
  const sizes = await sql(
    "select count(*)::int from pgboss.job group by singleton_key order by min(created_on)",
  );
  assert.deepEqual(sizes.map(({ count }) => count), [3, 1, 1, 2, 1, 3]);
  await durable.start().then(durable.drain);
  assert.deepEqual(await sql("select from pgboss.job where data is not null"), []);
});

test("orderBy can come and go while events wait, and orders calls too", async (app) => {
  const heard = [];
  const hear = ({ id }) => heard.push(id);
  app.durable.on("saved", hear, { name: "books" });
  await publishAll(app, ["x0"]);
  const next = app.another();
  next.durable.on("saved", hear, ordered);
  await next.durable.start({ work: false });
  await publishAll(app, ["a1", "a2", "a3"]);
  assert.equal((await app.sql("select from pgboss.job where singleton_key = 'a'")).length, 3);
  await app.durable.start().then(app.durable.drain);
  assert.deepEqual([heard.length, heard.filter((id) => id !== "x0")], [4, ["a1", "a2", "a3"]]);

  const service = aspect({ save: (_key, id) => id }, { bus: app.bus });
  const results = [];
  app.durable.onCall(service, "save", {
    return: ({ result }) => sleep(9 - 3 * result).then(() => results.push(result)),
  }, { name: "calls", orderBy: "args._key" });
  for (const id of [1, 2, 3]) service.save("a", id);
  await app.durable.start().then(app.durable.drain);
  assert.deepEqual(results, [1, 2, 3]);
});

test("a paused queue delivers nothing until it is resumed", async (app) => {
  const heard = [];
  app.durable.on("saved", () => heard.push("ordered"), ordered);
  app.durable.on("saved", () => heard.push("plain"), { name: "plain" });
  await app.durable.start();
  const queues = ["callweave/books", "callweave/plain"];
  for (const queue of queues) await app.boss.pauseQueue(queue);
  await publishAll(app, ["a1"]).then(app.durable.drain);
  assert.deepEqual(heard, []);
  for (const queue of queues) await app.boss.resumeQueue(queue);
  await app.durable.drain();
  assert.deepEqual(heard.sort(), ["ordered", "plain"]);
});

test("delayMs holds an event back for its listener alone, by the clock of pg-boss", async (app) => {
  const clock = new TestClock();
  const { durable } = app.another({}, { clock, supervise: false });
  const publisher = app.another({}, { clock, supervise: false });
  const heard = [];
  durable.on("saved", ({ id }) => heard.push(id), { ...ordered, delayMs: 7 * DAY });
  durable.on("saved", () => heard.push("at once"), { name: "mail" });
  await durable.start();
  await publishAll(publisher, ["a1", "a2"]);
  await clock.setTime(clock.now() + 7 * DAY - 60_000);
  await durable.drain();
  assert.deepEqual(heard.splice(0), ["at once", "at once"]);
  await clock.setTime(clock.now() + 120_000);
  await durable.drain();
  assert.deepEqual(heard, ["a1", "a2"]);
});

test("events from a transaction go by the clock of pg-boss too", async (app) => {
  const clock = new TestClock(Date.now() - 30 * DAY);
  const { durable, bus } = app.another({}, { clock, supervise: false });
  const heard = [];
  durable.on("saved", () => heard.push("reminder"), { name: "reminder", delayMs: 7 * DAY });
  durable.on("saved", () => heard.push("mail"), { name: "mail" });
  await durable.start();
  for (let month = 0; month < 3; month++) {
    await transactionOf(app.runner)(() => bus.emit("saved", {}));
    await durable.drain();
    assert.deepEqual(heard.splice(0), ["mail"]);
    await clock.setTime(clock.now() + 30 * DAY);
    await durable.drain();
    assert.deepEqual(heard.splice(0), ["reminder"]);
  }
});
