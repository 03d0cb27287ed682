// Storing an event where the database is stalled, failing or picky.
import assert from "node:assert/strict";
import { currentTransaction } from "callweave/aspects";
import { sleep } from "../../support/runtime.ts";
import { listening, test } from "../on-postgres.ts";
import { fail, transactionOf, until } from "../setup.ts";

/** Makes the next `times` statements that store an event fail with this SQLSTATE. */
const failInserts = ({ sql }, code, times) =>
  sql(`
    drop sequence if exists inserts;
    create sequence inserts;
    create or replace function refuse() returns trigger language plpgsql as $$ begin
      if nextval('inserts') <= ${times} then raise sqlstate '${code}'; end if;
      return new;
    end $$;
    create or replace trigger refuse before insert on pgboss.job
      for each row execute function refuse()`);

/** Calls `use` while no event can be stored. */
async function whileLocked({ pool }, use) {
  const locker = await pool.connect();
  await locker.query("begin; lock pgboss.job");
  try {
    await use();
  } finally {
    await locker.query("rollback").finally(() => locker.release());
  }
}

const publishAll = (bus, payloads) =>
  Promise.all(
    payloads.map((each) => bus.publish("saved", each).catch(({ errors: [error] }) => error)),
  );

test("a serialization failure keeps its code, so that the runner can retry", async (app) => {
  const heard = await listening(app);
  await failInserts(app, "40001", 1);
  const retrying = (work) =>
    app.runner(work).catch((error) => error.code === "40001" ? app.runner(work) : fail(error));
  let attempt = 0;
  await transactionOf(retrying)(() => app.bus.emit("saved", ++attempt));
  assert.deepEqual(await heard(), [2]);
});

test("outside a transaction, a passing failure is retried and a lasting one is not", async (app) => {
  const heard = await listening(app);
  for (const code of ["25006", "55P03"]) {
    await failInserts(app, code, 2);
    await app.bus.publish("saved", code);
  }
  await failInserts(app, "42501", 1);
  assert.equal((await publishAll(app.bus, ["denied"]))[0].code, "42501");
  assert.deepEqual(await heard(), ["25006", "55P03"]);
});

test("an event outlasts the loss of the connection that was storing it", async (app) => {
  const { bus, sql } = app;
  await listening(app, { work: false });
  const cut = `select pg_terminate_backend(pid) from pg_stat_activity
    where wait_event_type = 'Lock' and query ilike '%insert into pgboss.job%'`;
  let published;
  await whileLocked(app, () => {
    published = bus.publish("saved", 1);
    return until(async () => (await sql(cut)).length);
  });
  await published;
  assert.equal((await sql("select from pgboss.job")).length, 1);
});

test("after storeRetryMs the publishers are told, and later events are stored", async (app) => {
  const hasty = app.another({ storeRetryMs: 30 });
  const heard = await listening(hasty);
  await failInserts(app, "53100", 1_000_000);
  const errors = await publishAll(hasty.bus, [1, 2, 3]);
  assert.deepEqual(errors.map(({ code }) => code), ["53100", "53100", "53100"]);
  assert.match(errors[0].message, /Cannot store an event for "books"/);
  await failInserts(app, "53100", 0);
  await hasty.bus.publish("saved", 4);
  assert.deepEqual(await heard(), [4]);
});

test("an event that the database refuses does not fail those stored with it", async (app) => {
  const heard = await listening(app);
  await app.sql("alter table pgboss.job add check (data::text not like '%poison%')");
  const payloads = Array.from({ length: 40 }, (_, index) => index % 17 === 5 ? "poison" : index);
  const answers = await publishAll(app.bus, payloads);
  assert.deepEqual(
    answers.map((error) => error?.code),
    payloads.map((each) => each === "poison" ? "23514" : undefined),
  );
  assert.deepEqual(await heard(), payloads.filter((each) => each !== "poison").sort());
});

test("a LATIN1 database takes any text, in events and in the errors of listeners", async (app) => {
  await app.sql("create database latin encoding 'LATIN1' template template0");
  const connectionString = app.url.replace(/\w+$/, "latin");
  const { bus, durable } = app.another({}, { connectionString });
  const heard = [];
  durable.on("saved", (text) => text === "€" ? fail(new Error("5 €")) : heard.push(text), {
    name: "books",
    maxAttempts: 1,
  });
  assert.deepEqual(await publishAll(bus, ["é", "€", "日本😀"]), [undefined, undefined, undefined]);
  await durable.start();
  await durable.drain();
  assert.deepEqual(heard.sort(), ["é", "日本😀"]);
  const [{ event, error }, ...others] = await durable.deadLetters();
  assert.deepEqual([event.payload, error.message, others], ["€", "5 €", []]);
});

test("while the database stalls, events wait up to maxPendingBytes", async (app) => {
  const small = app.another({ maxPendingBytes: 100_000 });
  const { bus, durable, errors } = small;
  const heard = await listening(small);
  durable.on("other", () => {}, { name: "other" });
  await durable.start();
  const emitAll = (letter, count) => {
    for (let index = 0; index < count; index++) bus.emit("saved", letter.repeat(10_000));
  };
  await whileLocked(app, async () => {
    emitAll("a", 20);
    await sleep();
    assert.equal(errors.length, 12);
    assert.match(errors[0].message, /"books": .* over maxPendingBytes, which is 100000/);
    await assert.rejects(bus.publish("other", "b".repeat(20_000)), ({ errors: [error] }) => {
      return /"other": .* over maxPendingBytes/.test(error.message);
    });
  });
  assert.equal((await heard()).length, 8);

  // Beyond Latin-1, a character takes two bytes of the heap.
  await assert.rejects(app.run(() => emitAll("ж", 6)), /Cannot commit .* over maxPendingBytes/);
  for (let round = 0; round < 3; round++) await app.run(() => emitAll("c", 9));
  await bus.publish("saved", "alone, it may be larger".repeat(10_000));
  assert.equal((await heard()).length, 8 + 27 + 1);
});

test("a read-only transaction succeeds, and its events are stored after it", async (app) => {
  const { bus, durable, runner, sql, errors, failures } = app;
  const heard = [];
  const hear = ({ result, error }) => heard.push(result ?? error?.message ?? "start");
  durable.onCall(bus, "run", { start: hear, return: hear, throw: hear }, { name: "calls" });
  durable.on("saved", (id) => heard.push(id), { name: "books" });
  await durable.start({ work: false });
  await sql("create table items (id int)");
  const run = transactionOf(runner, {}, bus);
  const query = (text) => currentTransaction(runner).query(text);
  const readOnly = (work) => run(() => query("set transaction read only").then(work));

  assert.equal(await readOnly(() => (bus.emit("saved", "read"), "found")), "found");
  assert.equal((await sql("select from pgboss.job where data::text like '%found%'")).length, 1);
  await assert.rejects(readOnly(() => (bus.emit("saved", "undone"), fail())), /refused/);
  await run(async () => {
    await query("insert into items values (1)");
    await query("set transaction read only");
    return "written first";
  });
  await durable.start();
  await durable.drain();
  assert.deepEqual(heard.sort(), [
    ...["found", "read", "refused", "start", "start", "start", "written first"],
  ]);
  assert.deepEqual([(await sql("select from items")).length, errors, failures], [1, [], []]);

  await sql("alter table pgboss.job add check (name <> 'callweave/books')");
  assert.equal(await readOnly(() => (bus.emit("saved", "lost"), 7)), 7);
  assert.deepEqual(failures.map(({ listener, error }) => [listener, error.code]), [
    ["books", "23514"],
  ]);
});
