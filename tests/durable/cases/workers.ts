import assert from "node:assert/strict";
import { once } from "node:events";
import { currentContext } from "callweave/context";
import { sleep, startProgram } from "../../support/runtime.ts";
import { listening, test } from "../on-postgres.ts";
import { gate, until } from "../setup.ts";

const LISTENING = "select from pg_stat_activity where query like 'LISTEN%'";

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

test("a stop during the start leaves no worker", async ({ bus, durable, sql }) => {
  durable.on("paid", () => {}, { name: "books" });
  await Promise.all([durable.start(), durable.stop()]);
  await bus.publish("paid");
  await durable.drain();
  assert.deepEqual(await sql("select state from pgboss.job"), [{ state: "created" }]);
  assert.deepEqual(await sql(LISTENING), []);
});

test("a slow delivery holds up no other, and maxConcurrent holds", async ({ bus, durable, sql }) => {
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

test("start resumes after pg-boss alone was stopped", async (app) => {
  const { boss, bus, durable } = app;
  const heard = await listening(app);
  for (const id of [1, 2]) {
    await boss.stop({ graceful: id === 1 });
    await Promise.all([durable.start(), durable.start()]);
    await bus.publish("saved", id);
    assert.equal((await heard()).length, id);
  }
  await until(async () => (await app.sql(LISTENING)).length === 1);
});

test("events that wait get a takeoverMs or timeoutMs that is raised", async (app) => {
  const { bus, durable, sql } = app;
  durable.on("paid", () => {}, { name: "books", takeoverMs: 10_000, timeoutMs: 1, maxAttempts: 1 });
  for (const raised of [{ takeoverMs: 600_000, timeoutMs: 50_000 }, { timeoutMs: 600_000 }]) {
    await bus.publish("paid");
    const [{ id }] = await sql("select data->>'id' as id from pgboss.job");
    const later = app.another({ takeoverMs: 10_000, maxAttempts: 1, ...raised });
    const heard = [];
    later.durable.on("paid", async () => {
      // Stands in for work that takes longer than the old limit and not as long as the new one.
      const column = raised.takeoverMs ? "heartbeat_on" : "started_on";
      await sql(`update pgboss.job set ${column} = ${column} - interval '100 seconds'`);
      await sql("update pgboss.queue set monitor_on = null, monitor_claim_on = null");
      await later.boss.supervise();
      heard.push(currentContext().delivery.id);
    }, { name: "books" });
    await later.durable.start();
    await later.durable.drain();
    await later.durable.stop();
    assert.deepEqual([heard, await later.durable.deadLetters(), later.failures], [[id], [], []]);
    assert.deepEqual(await sql("select from pgboss.job"), []);
    await later.boss.updateQueue("callweave/books", { heartbeatSeconds: 10, expireInSeconds: 61 });
  }
});

test("a listener that is added during a passing failure gets its worker", async (app) => {
  const { bus, durable, failures, sql } = app;
  await durable.start();
  await sql(`
    create function refuse() returns trigger language plpgsql as $$ begin
      raise sqlstate '25006';
    end $$;
    create trigger refuse before insert on pgboss.queue execute function refuse()`);
  const delivered = gate();
  durable.on("paid", delivered.open, { name: "late" });
  await until(() => failures.length);
  assert.deepEqual([failures[0].listener, failures[0].error.code], ["late", "25006"]);
  await sql("drop function refuse cascade");
  await bus.publish("paid", 7);
  assert.equal(await delivered, 7);
});
