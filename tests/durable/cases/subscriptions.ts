// Subscriptions in the database: publishers that know of no listener, deployments, and the end.
import assert from "node:assert/strict";
import { aspect, createBus } from "callweave";
import { currentContext, withContext } from "callweave/context";
import { createDurable } from "callweave/durable";
import pg from "pg";
import PgBoss10 from "pg-boss10";
import { listening, test } from "../on-postgres.ts";
import { fail, gate, transactionOf, until } from "../setup.ts";

const topicsOf = async ({ sql }) =>
  (await sql("select event from pgboss.subscription order by created_on"))
    .map(({ event }) => JSON.parse(event).topics.join());

/** Stands in for a time in which no worker has renewed any subscription. */
const pass = ({ sql }, time) =>
  sql(`update pgboss.subscription
    set created_on = created_on - interval '${time}', updated_on = updated_on - interval '${time}'`);

test("a listener gets events from the moment that it has started, from any publisher", async (app) => {
  const { bus, durable, run, another, errors } = app;
  await durable.start();
  await bus.publish("saved", "too early");
  const inTransaction = another();
  await inTransaction.durable.start();
  const neverStarted = another();

  const heard = await listening(another());
  await bus.publish("saved", 1);
  await run(() => inTransaction.bus.emit("saved", 2));
  await assert.rejects(run(() => (bus.emit("saved", "undone"), fail())));
  await neverStarted.bus.publish("saved", 3);
  await durable.stop();
  await bus.publish("saved", 4);
  assert.deepEqual([await heard(), errors], [[1, 2, 3, 4], []]);
});

test("an event from another process needs no poll", async ({ bus, durable, run, another }) => {
  const heard = [];
  const worker = another({ pollMs: 3_600_000 }).durable;
  worker.on("saved", (id) => heard.push(id), { name: "books" });
  await Promise.all([worker.start(), durable.start()]);
  await worker.drain();
  await bus.publish("saved", 1);
  await until(() => heard.length === 1);
  await worker.drain();
  await run(() => bus.emit("saved", 2));
  await until(() => heard.length === 2);
});

test("without LISTEN the poll delivers, also in a schema of the user's own", async (app) => {
  const db = { executeSql: (text, values) => app.pool.query(text, values) };
  const [publisher, worker] = [1, 2].map(() => app.another({}, { db, schema: "public" }));
  const heard = [];
  worker.durable.on("saved", (id) => heard.push(id), { name: "books" });
  await worker.durable.start();
  await worker.durable.drain();
  await publisher.bus.publish("saved", 1);
  await until(() => heard.length);
  assert.deepEqual(worker.failures, []);
});

test("a retry comes by the poll, with LISTEN too", async ({ bus, durable }) => {
  let attempts = 0;
  const options = { name: "books", retryDelayMs: 1000, maxRetryDelayMs: 1000 };
  durable.on("saved", () => ++attempts === 1 && fail(), options);
  await durable.start();
  await bus.publish("saved");
  await until(() => attempts === 2);
});

test("lists and globs work in the publisher that has the listener, and in others", async (app) => {
  const heard = { list: [], deep: [], filtered: [] };
  const listen = (topics, name, options) =>
    app.durable.on(topics, (...args) => heard[name].push(args.join()), { name, ...options });
  listen(["invoice.*", "invoice.sent", "paid"], "list");
  listen("**", "deep");
  listen("paid", "filtered", { filter: (cents) => cents > 5 });
  await app.durable.start();
  for (const { bus } of [app, app.another()]) {
    await bus.publish("invoice.sent", 1);
    await bus.publish("paid", 2);
    await bus.publish("paid", 9);
    await bus.publish("other", 3);
  }
  await app.durable.drain();
  const twice = (...list) => [...list, ...list].sort();
  assert.deepEqual(heard.list.sort(), twice("1,invoice.sent", "2,paid", "9,paid"));
  assert.deepEqual(heard.deep.sort(), twice("1,invoice.sent", "2,paid", "9,paid", "3,other"));
  assert.deepEqual(heard.filtered, ["9", "9"]);
});

test("one event to 50 listeners takes five statements", async ({ bus, durable, run, another }) => {
  const worker = another().durable;
  const ids = new Set();
  for (let index = 0; index < 50; index++) {
    worker.on("saved", () => ids.add(currentContext().delivery.id), { name: `books-${index}` });
  }
  await worker.start({ work: false });
  await durable.start();
  const { query } = pg.Client.prototype;
  let count = 0;
  pg.Client.prototype.query = function (...args) {
    if (currentContext().isCounted) count++;
    return query.apply(this, args);
  };
  try {
    await withContext({ isCounted: true }, () => run(() => bus.emit("saved")).then(durable.stop));
  } finally {
    pg.Client.prototype.query = query;
  }
  assert.ok(count >= 3 && count <= 5, `${count} statements`);
  await worker.start().then(worker.drain);
  assert.equal(ids.size, 50);
});

test("an event that cannot be stored is refused only where somebody subscribes", async (app) => {
  const { bus, durable, run, runner, another, errors } = app;
  await durable.start();
  const custom = transactionOf((work) => runner((client) => work({ client })));
  await bus.publish("saved", () => {});
  await bus.publish(Symbol(), 1);
  await run(() => bus.emit("saved", new (class Socket {})()));
  await custom(() => bus.emit("saved", 1));
  await durable.drain();

  const worker = another();
  await listening(worker);
  const refusal = /Cannot store "saved" for "books": payload is a function/;
  await assert.rejects(run(() => bus.emit("saved", () => {})), refusal);
  await assert.rejects(bus.publish("saved", () => {}), ({ errors }) => refusal.test(errors[0]));
  await worker.durable.unsubscribe("books");
  await bus.publish("saved", () => {});
  assert.deepEqual(errors, []);
});

test("a flood of events that nobody wants takes no room from others, and is no error", async (app) => {
  const { bus, durable, errors } = app.another({ maxPendingBytes: 20_000 });
  const heard = await listening(app);
  await durable.start();
  const flood = (type) => {
    for (let count = 0; count < 1000; count++) bus.emit(type, count);
  };
  flood("tick");
  await bus.publish("saved", 1);
  await app.run(() => (flood("tick"), bus.emit("saved", 2)));
  await durable.drain();
  assert.deepEqual([await heard(), errors], [[1, 2], []]);

  app.durable.on("tock", () => {}, { name: "new" });
  await app.durable.start();
  await assert.rejects(app.run(() => flood("tock")), /for "new": .* over maxPendingBytes/);
});

test("an event that nobody is known to want does not wait for a stalled database", async (app) => {
  const { bus, durable, pool, another } = app;
  await durable.start();
  const heard = await listening(another());
  const locker = await pool.connect();
  await locker.query("begin; lock pgboss.subscription");
  await bus.publish("saved", 1).finally(() =>
    locker.query("rollback").then(() => locker.release())
  );
  await durable.stop();
  assert.deepEqual(await heard(), [1]);

  await app.boss.stop();
  await bus.publish("local", 2);
  await assert.rejects(bus.publish("saved", 3), ({ errors }) => /not opened/.test(errors[0]));
  assert.deepEqual(app.failures, []);
});

test("unsubscribe ends it for every publisher, and keeps what waits", async (app) => {
  const { bus, durable, another } = app;
  const heard = await listening(app, { work: false });
  const other = another();
  await other.bus.publish("saved", 1);
  assert.equal(await other.durable.unsubscribe("books"), true);
  assert.equal(await other.durable.unsubscribe("books"), false);
  await other.bus.publish("saved", "after");
  await bus.publish("saved", "after");
  assert.deepEqual((await other.durable.orphans()).map(({ listener }) => listener), ["books"]);
  await durable.start();
  await other.bus.publish("saved", 2);
  assert.deepEqual(await heard(), [1, 2]);
  await assert.rejects(durable.unsubscribe("a b"), /name must be 1 to 100 letters/);
});

test("a second application is refused a name that is taken", async (app) => {
  const heard = await listening(app);
  const { durable } = app.another();
  durable.on("shipped", () => {}, { name: "books" });
  await assert.rejects(durable.start(), /"books" to \["shipped"\]: .* \["saved"\].* another name/);
  await app.bus.publish("saved", 1);
  await durable.drain();
  assert.deepEqual([await heard(), await durable.deadLetters()], [[1], []]);
});

test("two applications that start at once do not both get a name", async (app) => {
  const both = ["saved", "shipped"].map((topic) => ({ topic, ...app.another() }));
  for (const { durable } of both) await durable.start();
  for (const { durable } of both) await durable.stop();
  for (const { durable, topic } of both) durable.on(topic, () => {}, { name: "mail" });
  const outcomes = await Promise.allSettled(both.map(({ durable }) => durable.start()));
  const started = both.filter((_, at) => outcomes[at].status === "fulfilled");
  assert.ok(started.length < 2);
  assert.deepEqual(await topicsOf(app), started.map(({ topic }) => topic));
});

test("advised calls build no events for the sake of subscribers", async ({ bus, durable }) => {
  const events = [];
  const service = aspect({ save() {} }, {
    bus,
    use: [{ before: (call) => events.push(call.event) }],
  });
  durable.on("**", () => {}, { name: "all" });
  await durable.start();
  service.save();
  assert.deepEqual(events, [undefined]);
});

test("in a rolling deployment each event reaches a worker that listens to it", async (app) => {
  const heard = [];
  async function deploy(version, topics, options) {
    const each = app.another();
    const hear = (_, type) => heard.push(`${version} ${type} ${currentContext().delivery.attempt}`);
    each.durable.on(topics, hear, { name: "books" });
    await each.durable.start(options);
    return each;
  }
  const old = await deploy("old", ["kept", "dropped"]);
  const next = await deploy("new", ["kept", "added"], { work: false });
  // An old process that restarts takes nothing away from the new deployment.
  await pass(app, "10 minutes");
  await old.durable.start();
  await old.bus.publish("added");
  await next.bus.publish("dropped");
  await old.durable.drain();
  assert.deepEqual([heard, old.failures], [["old dropped 1"], []]);

  await old.durable.stop();
  await next.durable.start();
  await until(() => heard.length === 2);
  assert.deepEqual([heard[1], await topicsOf(app)], ["new added 1", [
    "dropped,kept",
    "added,kept",
  ]]);
  await pass(app, "61 seconds");
  await next.durable.start();
  assert.deepEqual(await topicsOf(app), ["added,kept"]);

  // A deployment that is taken back goes too, in time.
  await (await deploy("bad", ["kept", "mistake"])).durable.stop();
  await pass(app, "61 minutes");
  await next.durable.start();
  assert.deepEqual([await topicsOf(app), await next.durable.deadLetters()], [["added,kept"], []]);
});

test("a bus has one publisher for a database, and a stopped one gives way", async (app) => {
  const { boss, bus, durable } = app;
  const heard = await listening(app.another());
  await durable.start();
  await assert.rejects(createDurable({ boss, bus }).start(), /another createDurable stores/);
  await bus.publish("saved", 1);
  await durable.stop();
  await createDurable({ boss, bus }).start();
  await bus.publish("saved", 2);
  assert.deepEqual(await heard(), [1, 2]);
});

test("the context keeps ids, structure and types, and no credential", async (app) => {
  const seen = gate();
  app.durable.on("saved", () => seen.open(currentContext()), { name: "books" });
  await app.durable.start({ work: false });
  const kept = {
    tenant: "4532015112830366",
    org: 12n,
    since: new Date(5),
    flags: new Set(["beta"]),
    price: { $: "Date" },
    teams: Array.from({ length: 300 }, (_, index) => index),
  };
  const auth = { roles: ["admin"], userId: "u-1", level: 2, user: { name: "Ada" } };
  const secret = "hunter2-secret";
  await withContext({
    ...kept,
    auth: { ...auth, token: secret, value: secret, sessionId: secret, extra: [secret] },
    authorization: `Bearer ${secret}`,
    cookies: { id: secret },
    headers: new Map([["x-api-key", secret]]),
    card: "4532015112830366",
    pin: 1234n,
    log() {},
  }, () => app.another().bus.publish("saved"));
  assert.doesNotMatch(JSON.stringify(await app.sql("select data from pgboss.job")), /hunter2/);
  await app.durable.start();
  const context = await seen;
  for (const key in kept) assert.deepEqual(context[key], kept[key]);
  const masked = { token: "***", value: "***", sessionId: "***", extra: ["***"] };
  assert.deepEqual(context.auth, { ...auth, ...masked });
  for (const key of ["authorization", "cookies", "card", "pin"]) assert.equal(context[key], "***");
});

test("an old pg-boss is refused by its version, and a bad option by its name", async (app) => {
  const boss = new PgBoss10(app.url);
  assert.throws(
    () => createDurable({ boss, bus: createBus() }),
    /boss is pg-boss 10, and they need 12.40 or later. Run npm install pg-boss@12/,
  );
  const refuses = (topics, options, pattern) =>
    assert.throws(() => app.durable.on(topics, () => {}, { name: "a", ...options }), pattern);
  refuses([], {}, /must be a string, or a list/);
  refuses(["a", "call:start"], {}, /need durable.onCall/);
  refuses("a".repeat(2000), {}, /topics take over 2000 characters/);
  refuses("a", { orderBy: (payload) => payload.id }, /orderBy must be a path/);
  refuses("a", { orderBy: "a..b" }, /orderBy must be a path/);
  refuses("a", { delayMs: -1 }, /delayMs must be a whole number/);
  refuses("a", { transaction: app.pool }, /transaction must be a runner/);
  refuses("a", { schema: {} }, /schema must be a Standard Schema/);
});
