import assert from "node:assert/strict";
import { currentContext, withContext } from "callweave/context";
import pg from "pg";
import { test } from "../on-postgres.ts";
import { fail, until } from "../setup.ts";

const permanent = (message = "refused") => Object.assign(new Error(message), { permanent: true });

test("only the failing listener and event are retried, under one id", async (app) => {
  const { bus, durable, failures } = app;
  const [steady, flaky] = [[], []];
  durable.on("paid", (id) => steady.push(id), { name: "steady" });
  durable.on("paid", (payload) => {
    const { id, attempt } = currentContext().delivery;
    flaky.push({ payload, id, attempt });
    if (payload === 1 && attempt < 3) fail();
  }, { name: "flaky" });
  await Promise.all([bus.publish("paid", 1), bus.publish("paid", 2)]);
  await durable.start();
  await durable.drain();

  assert.deepEqual(steady.sort(), [1, 2]);
  const tries = flaky.filter(({ payload }) => payload === 1);
  assert.deepEqual(tries, [1, 2, 3].map((attempt) => ({ payload: 1, id: tries[0].id, attempt })));
  assert.equal(flaky.length, 4);
  assert.deepEqual(
    failures.map((
      { listener, delivery, isDeadLetter },
    ) => [listener, delivery.attempt, isDeadLetter]),
    [["flaky", 1, false], ["flaky", 2, false]],
  );
});

test("the wait doubles up to its limit, and nothing that waits expires", async (app) => {
  const { bus, durable, sql } = app;
  const options = { retryDelayMs: 1_000_000, maxRetryDelayMs: 4_000_000, maxAttempts: 4 };
  durable.on("paid", () => fail(), { name: "books", ...options });
  await durable.start();
  await bus.publish("paid");
  const years = "select from pgboss.job where state < 'active' and keep_until > now() + '40 years'";
  for (const [least, most] of [[1000, 2000], [2000, 4000], [4000, 4000]]) {
    await durable.drain();
    const [{ wait }] = await sql(
      "select date_part('epoch', start_after - started_on) wait from pgboss.job",
    );
    assert.ok(wait >= least && wait < most + 100, `waits ${wait} s`);
    assert.equal((await sql(years)).length, 1);
    await sql("update pgboss.job set start_after = now()");
  }
  await durable.drain();
  assert.equal((await durable.deadLetters())[0].attempts, 4);
  assert.equal((await sql(years)).length, 1);
});

test("the last attempt and a permanent error make dead letters, to list and redrive", async (app) => {
  const { bus, durable, failures } = app;
  const [ids, heard] = [new Set(), []];
  let isBroken = true;
  const listener = (error) => (payload) => {
    ids.add(currentContext().delivery.id);
    return isBroken ? fail(error) : heard.push(payload);
  };
  const odd = Object.assign(new Error("down\0\ud800"), { password: "hunter2-secret" });
  durable.on("paid", listener(odd), { name: "tired", maxAttempts: 2 });
  durable.on("paid", listener(permanent()), { name: "final" });
  await durable.start();
  await withContext({ actor: "ada" }, () => bus.publish("paid", 7n));
  await durable.drain();

  const [tired] = await durable.deadLetters({ listener: "tired" });
  const [final] = await durable.deadLetters({ listener: "final" });
  assert.deepEqual([tired.listener, tired.attempts, final.attempts], ["tired", 2, 1]);
  assert.deepEqual([tired.error.password, final.error.message], ["***", "refused"]);
  const { id, time, ...event } = tired.event;
  assert.deepEqual(event, { type: "paid", payload: 7n, context: { actor: "ada" } });
  assert.ok(ids.has(id) && time > 0 && tired.time > 0);
  assert.equal(failures.filter(({ isDeadLetter }) => isDeadLetter).length, 2);

  isBroken = false;
  assert.equal(await durable.redrive({ ids: [] }), 0);
  assert.equal(await durable.redrive({ listener: "final" }), 1);
  assert.equal(await durable.redrive({ ids: [tired.id] }), 1);
  await durable.drain();
  assert.deepEqual([heard, ids.size, await durable.deadLetters()], [[7n, 7n], 2, []]);
});

test("dead letters come in pages, can be discarded, and leave no finished job behind", async (app) => {
  const { bus, durable, boss } = app.another({}, { maintenanceIntervalSeconds: 1 });
  durable.on("paid", () => fail(permanent()), { name: "books" });
  await durable.start();
  for (let id = 0; id < 5; id++) bus.emit("paid", id);
  await durable.drain();
  const first = await durable.deadLetters({ limit: 3 });
  const rest = await durable.deadLetters({ after: first.at(-1).id });
  assert.deepEqual([...first, ...rest].map(({ event }) => event.payload).sort(), [0, 1, 2, 3, 4]);
  assert.equal(await durable.discard(first.map(({ id }) => id)), 3);
  await until(
    async () => (await boss.supervise(), (await app.sql("select from pgboss.job")).length === 2),
  );
  await durable.stop();
  assert.equal(await durable.redrive(), 2);
});

test("paging goes on after a letter that is gone", async ({ bus, durable, another, boss }) => {
  durable.on("paid", () => fail(permanent()), { name: "books", maxConcurrent: 5 });
  for (let id = 0; id < 12; id++) bus.emit("paid", id);
  await bus.drain();
  await durable.start();
  await durable.drain();
  await durable.stop();
  const ids = (await boss.findJobs("callweave.dead-letters", {})).map(({ id }) => id);
  const page = async (after, from = durable) =>
    (await from.deadLetters({ after, limit: 3 })).map(({ id }) => id);

  const other = another().durable;
  assert.deepEqual(await page(), ids.slice(0, 3));
  await other.discard([ids[2]]);
  assert.deepEqual(await page(ids[2]), ids.slice(3, 6));
  await durable.redrive({ ids: ids.slice(4, 7) });
  assert.deepEqual(await page(ids[5], other), ids.slice(7, 10));
  // Of a letter that this process never listed nothing is known, so none may be skipped.
  assert.deepEqual(await page(ids[6]), [ids[0], ids[1], ids[3]]);
});

test("a hanging listener and a falsy throw fail their own attempts only", async (app) => {
  const { bus, durable } = app;
  const acts = { hang: () => new Promise(() => {}), falsy: () => fail(null), fine() {} };
  durable.on("act", (act) => acts[act](), { name: "acts", timeoutMs: 50, maxAttempts: 1 });
  await Promise.all(Object.keys(acts).map((act) => bus.publish("act", act)));
  await durable.start();
  await durable.drain();
  const letters = await durable.deadLetters();
  assert.deepEqual(letters.map(({ event, error }) => [event.payload, error?.message]).sort(), [
    ["falsy", undefined],
    ["hang", 'Cannot deliver to "acts": it took over timeoutMs, 50'],
  ]);
});

test("an attempt fails if an event that its listener emitted is not stored", async (app) => {
  const { bus, durable, sql } = app;
  durable.on("paid", () => bus.emit("booked"), { name: "books", maxAttempts: 1 });
  durable.on("booked", () => {}, { name: "mail" });
  await durable.start();
  await sql("alter table pgboss.job add check (name <> 'callweave/mail')");
  await bus.publish("paid");
  await durable.drain();
  assert.match((await durable.deadLetters())[0].error.message, /Cannot store an event for "mail"/);
});

test("events for a name that is gone are reported and kept", async ({ bus, durable, another }) => {
  durable.on("paid", () => {}, { name: "old" });
  durable.on("other", () => {}, { name: "empty" });
  await bus.publish("paid", 7);

  const next = another();
  next.durable.on("paid", () => {}, { name: "new" });
  await next.durable.start();
  assert.deepEqual(next.failures.map(({ listener }) => listener), ["old"]);
  assert.match(
    next.failures[0].error.message,
    /stored for "old" since 20.*no listener has that name/,
  );
  assert.deepEqual((await next.durable.orphans()).map(({ listener }) => listener), ["old"]);

  const heard = [];
  next.durable.on("paid", (id) => heard.push(id), { name: "old" });
  await next.durable.start();
  await next.durable.drain();
  assert.deepEqual([heard, await next.durable.orphans()], [[7], []]);
});

test("a name that another process works on is no orphan", async ({ durable, another, sql }) => {
  const other = another({ retryDelayMs: 900_000, maxRetryDelayMs: 900_000 });
  other.durable.on("paid", () => fail(), { name: "theirs" });
  await other.durable.start();
  await other.bus.publish("paid");
  await other.durable.drain();
  await until(async () => !(await durable.orphans()).length);
  assert.equal((await sql("select from pgboss.job where state = 'retry'")).length, 1);
  await other.boss.stop();
  await sql("update pgboss.subscription set updated_on = now() - interval '61 seconds'");
  assert.equal((await durable.orphans()).length, 1);
});

test("a name that has moved to another event gets no event of the old one", async (app) => {
  app.durable.on("paid", () => {}, { name: "books" });
  await app.bus.publish("paid");
  const { durable } = app.another();
  await durable.unsubscribe("books");
  durable.on("refunded", () => {}, { name: "books" });
  await durable.start();
  await durable.drain();
  assert.match((await durable.deadLetters())[0].error.message, /"books" no longer listens/);
});

test("discard leaves no copy of the payload, whatever parses timestamps", async (app) => {
  const getTypeParser = (oid, format) =>
    oid === pg.types.builtins.TIMESTAMPTZ
      ? (text) => ({ toString: () => text, valueOf: () => fail() })
      : pg.types.getTypeParser(oid, format);
  const { bus, durable } = app.another({}, { types: { getTypeParser }, registerInstance: false });
  durable.on("paid", () => fail(permanent()), { name: "books" });
  await durable.start();
  await bus.publish("paid", "private");
  await durable.drain();
  const [{ id, time }] = await durable.deadLetters();
  assert.ok(Math.abs(Date.now() - time) < 600_000);
  assert.equal(await durable.discard([id]), 1);
  assert.deepEqual(await app.sql("select from pgboss.job"), []);
});
