import assert from "node:assert/strict";
import { once } from "node:events";
import { currentContext } from "callweave/context";
import { sleep, startProgram } from "../../support/runtime.ts";
import { test } from "../on-postgres.ts";
import { gate, until } from "../setup.ts";

test("the work of a killed worker is taken over", async ({ another, url, sql }) => {
  const { bus, durable } = another({}, { superviseIntervalSeconds: 1, monitorIntervalSeconds: 1 });
  const taken = gate();
  durable.on("paid", () => taken.open(currentContext().delivery), { name: "books" });
  await bus.publish("paid");
  const child = startProgram("tests/durable/programs/stuck-worker.ts", [url]);
  const closed = once(child, "close");
  const [id] = await Promise.race([once(child.stdout, "data"), closed]);
  child.kill("SIGKILL");
  await closed;

  await durable.start();
  // Stands in for 30 seconds of silence. The soak waits them out.
  await sql("update pgboss.job set heartbeat_on = heartbeat_on - interval '31 seconds'");
  const delivery = await taken;
  assert.deepEqual([delivery.id, delivery.attempt], [String(id).trim(), 2]);
});

test("stop waits for work in flight and takes no more; start resumes", async ({ boss, bus, durable, sql }) => {
  const [entered, release] = [gate(), gate()];
  const log = [];
  durable.on("paid", async (id) => {
    entered.open();
    await release;
    log.push(id);
  }, { name: "books" });
  await durable.start();
  await bus.publish("paid", 1);
  await entered;
  const stopped = durable.stop().then(() => log.push("stopped"));
  bus.emit("paid", 2);
  await sleep(50);
  release.open();
  await stopped;
  assert.deepEqual(log, [1, "stopped"]);
  assert.deepEqual(await sql("select state from pgboss.job"), [{ state: "created" }]);

  await boss.stop();
  await Promise.all([durable.start(), durable.start()]);
  await durable.drain();
  assert.deepEqual(log, [1, "stopped", 2]);
});

test("a listener cannot wait for its own end", async ({ bus, durable, failures }) => {
  durable.on("wait", (method) => durable[method](), { name: "waiter", maxAttempts: 1 });
  await durable.start();
  for (const method of ["drain", "stop"]) await bus.publish("wait", method);
  await durable.drain();
  assert.deepEqual(failures.map(({ error }) => error.message).sort(), [
    "Cannot drain durable listeners inside one of them: it would wait for itself",
    "Cannot stop durable listeners inside one of them: it would wait for itself",
  ]);
});

test("a stop during the start leaves no worker", async ({ boss, durable }) => {
  durable.on("paid", () => {}, { name: "books" });
  await Promise.all([durable.start(), durable.stop()]);
  assert.deepEqual(boss.getWipData(), []);
});

test("a slow delivery holds up no other, and maxConcurrent holds", async ({ boss, bus, durable, sql }) => {
  const release = gate();
  let [running, most, done] = [0, 0, 0];
  durable.on("work", async (isSlow) => {
    most = Math.max(most, ++running);
    await (isSlow ? release : sleep(2));
    running--;
    done++;
  }, { name: "work", maxConcurrent: 3 });
  await durable.start();
  try {
    for (const isSlow of [true, false, true]) await bus.publish("work", isSlow);
    for (let count = 0; count < 20; count++) bus.emit("work", false);
    await until(async () => done === 21 && (await sql("select from pgboss.job")).length === 2);
  } finally {
    release.open();
  }
  await durable.drain();
  await bus.publish("work", false);
  await durable.drain();
  assert.deepEqual([done, most], [24, 3]);
  assert.deepEqual(boss.getWipData().map(({ options }) => options.batchSize), [3]);
});

test("two workers share the events, and neither repeats one", async ({ bus, durable, another }) => {
  const heard = [];
  const workers = [durable, another().durable];
  for (const each of workers) {
    each.on("paid", (id) => heard.push(id), { name: "books", maxConcurrent: 5 });
  }
  for (let id = 0; id < 200; id++) bus.emit("paid", id);
  await bus.drain();
  await Promise.all(workers.map((each) => each.start().then(each.drain)));
  assert.deepEqual([heard.length, new Set(heard).size], [200, 200]);
});

test("an event of this process needs no poll, and a lost connection is reported", async (app) => {
  const { bus, durable, failures, run, sql } = app;
  const heard = [];
  durable.on("paid", (id) => heard.push(id), { name: "books", pollMs: 3_600_000 });
  await durable.start();
  await durable.drain();
  await bus.publish("paid", 1);
  await until(() => heard.length === 1);
  await durable.drain();
  const cut = await sql(
    "select pg_terminate_backend(pid) from pg_stat_activity where application_name like 'pgboss%'",
  );
  await until(() => failures.length >= cut.length);
  assert.match(failures[0].error.message, /terminat/);
  await run(() => bus.emit("paid", 2));
  await until(() => heard.length === 2);
});
