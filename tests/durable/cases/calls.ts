import assert from "node:assert/strict";
import { around, aspect } from "callweave";
import { currentTransaction, transactional } from "callweave/aspects";
import { currentContext, withContext } from "callweave/context";
import { sleep } from "../../support/runtime.ts";
import { test } from "../on-postgres.ts";
import { fail, transactionOf } from "../setup.ts";

async function recording({ durable, bus }) {
  const heard = [];
  durable.onCall(bus, "*", {
    return: ({ result }) => heard.push(`return ${result}`),
    throw: ({ error }) => heard.push(`throw ${error.message}`),
  }, { name: "calls" });
  await durable.start();
  return async () => (await durable.drain(), heard.sort());
}

test("call events are stored masked, as the call started, without target", async (app) => {
  const { bus, durable, sql } = app;
  class Users {
    internal = "target-state";
    register(user, password) {
      user.name = "changed";
      return { id: 1, iban: "DE0212", note: `set to ${password}` };
    }
  }
  const users = aspect(new Users(), { bus });
  const heard = {};
  const hear = (event) => heard[currentContext().delivery.type] = { event, ...currentContext() };
  durable.onCall(users, "register", { start: hear, return: hear }, { name: "a", redact: ["iban"] });
  await durable.start({ work: false });
  const context = { actor: "ada", url: "/reset/hunter2-secret" };
  withContext(context, () => users.register({ name: "Ada" }, "hunter2-secret"));
  await bus.drain();
  const stored = await sql("select data from pgboss.job");
  assert.equal(stored.length, 2);
  assert.doesNotMatch(JSON.stringify(stored), /hunter2|DE0212|target/);

  await durable.start();
  await durable.drain();
  const { event: { result, durationMs, ...call }, actor, delivery } = heard["call:return"];
  const args = { user: { name: "Ada" }, password: "***" };
  assert.deepEqual(call, {
    id: call.id,
    time: delivery.time,
    name: "Users",
    method: "register",
    args,
  });
  assert.deepEqual(heard["call:start"].event, call);
  assert.deepEqual([result, actor], [{ id: 1, iban: "***", note: "set to ***" }, "ada"]);
  assert.ok(durationMs >= 0);
});

test("a caller's secret is masked in the stored calls below it", async ({ bus, durable, sql }) => {
  const hasher = aspect({ hash: (text) => `${text}!` }, { bus });
  const users = aspect({ login: async (password) => hasher.hash(await password) }, { bus });
  durable.onCall(bus, "hash", { return() {} }, { name: "calls" });
  await durable.start({ work: false });
  await users.login("hunter2-secret");
  await bus.drain();
  const stored = JSON.stringify(await sql("select data from pgboss.job"));
  assert.match(stored, /\*\*\*!/);
  assert.doesNotMatch(stored, /hunter2/);
});

test("the transactional method's own return is written by its transaction, once", async (app) => {
  const { bus, durable, runner, sql } = app;
  durable.onCall(bus, "run", { return() {} }, { name: "calls" });
  await durable.start({ work: false });
  const run = transactionOf(runner, {}, bus);
  const query = () =>
    currentTransaction(runner).query("select pg_current_xact_id()::xid::text as id");
  const { rows: [row] } = await run(() => {
    // A joined call that nobody awaits is in it too.
    run(() => sleep(20));
    return query();
  });
  await bus.drain();
  assert.deepEqual(await sql("select xmin::text as id from pgboss.job"), [row, row]);

  await sql("alter table pgboss.job add constraint closed check (false) not valid");
  await assert.rejects(run(() => 1), /Cannot store an event for "calls"/);
});

test("a rollback drops returns, and keeps every throw", async (app) => {
  const heard = await recording(app);
  const run = transactionOf(app.runner, {}, app.bus);
  await assert.rejects(run(async () => {
    await run(() => "undone");
    await run(() => currentTransaction(app.runner).query("select 1 / 0"));
  }));
  const failing = (work) =>
    app.runner((client) => work(client).then(() => fail(new Error("commit"))));
  await assert.rejects(transactionOf(failing, {}, app.bus)(() => "undone"));
  assert.deepEqual(await heard(), [
    "throw commit",
    "throw division by zero",
    "throw division by zero",
  ]);
  assert.deepEqual(app.errors, []);
});

test("a throw that is caught inside a committed transaction is stored once", async (app) => {
  const heard = await recording(app);
  const lookup = aspect({ find: async () => fail() }, { bus: app.bus });
  await app.run(() => lookup.find().catch(() => {}));
  assert.deepEqual(await heard(), ["throw refused"]);
});

test("retries around the transaction are one call, and a fallback is its return", async (app) => {
  const heard = await recording(app);
  let attempt = 0;
  const service = aspect({
    flaky: async () => ++attempt < 2 ? fail() : attempt,
    broken: async () => fail(),
  }, { bus: app.bus, use: [transactional(app.runner)] });
  around(service, "*", (_, proceed) => proceed().catch(() => proceed()).catch(() => "fallback"), {
    order: -1,
  });
  await service.flaky();
  await service.broken();
  assert.deepEqual(await heard(), ["return 2", "return fallback"]);
});

test("filter is asked at the publisher, and a glob on the bus hears no calls", async (app) => {
  const { bus, durable } = app;
  const heard = [];
  durable.onCall(bus, "*", { return: ({ result }) => heard.push(result) }, {
    name: "even",
    filter: ({ args }) => args[0] % 2 === 0,
  });
  durable.on("*", (type) => heard.push(type), { name: "all" });
  await durable.start();
  const run =
    aspect({ echo: async (value) => value }, { bus, use: [transactional(app.runner)] }).echo;
  await Promise.all([run(1), run(2)]);
  await durable.drain();
  assert.deepEqual(heard, [2]);
});

test("listeners do not hear of their own calls, of each other's for ever, or of storing", async (app) => {
  const { bus, durable } = app;
  const service = aspect({ note: async (text) => text }, { bus });
  const heard = [];
  for (const name of ["a", "b"]) {
    const hear = async ({ result }) =>
      heard.push(await sleep().then(() => service.note(result + name)));
    durable.onCall(bus, "*", { return: hear }, { name });
  }
  await durable.start();
  const advising = (work) => app.runner((client) => work(aspect(client, { bus })));
  await transactionOf(advising)(() => service.note(">"));
  await durable.drain();
  assert.deepEqual(heard.sort(), [">a", ">ab", ">b", ">ba"]);
});
