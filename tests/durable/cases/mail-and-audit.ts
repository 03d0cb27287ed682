import assert from "node:assert/strict";
import { aspect } from "callweave";
import { transactional } from "callweave/aspects";
import { auditListener, createAuditMemory, openAuditPostgres } from "callweave/audit";
import { currentContext, withContext } from "callweave/context";
import { createMailer } from "callweave/mail";
import { reply, withSmtp } from "../../support/smtp.ts";
import { test } from "../on-postgres.ts";
import { fail } from "../setup.ts";

const mailerOn = ({ transport }) =>
  createMailer({ transport, from: "shop@example.com", maxAttempts: 1 });
const welcome = (to) => ({ to, subject: "Welcome", text: "Hello" });

/** As if the worker had died between the listener's work and its own. */
const twice = (listener) => async (...args) => {
  await listener(...args);
  if (currentContext().delivery.attempt === 1) fail();
};

test("a mail that is delivered again keeps its Message-ID, and a rollback sends none", (app) =>
  withSmtp({}, async (smtp) => {
    const { bus, durable, run } = app;
    durable.on("joined", twice(mailerOn(smtp).listener(welcome)), { name: "welcome" });
    await durable.start();
    await run(() => (bus.emit("joined", "ada@example.com"), bus.emit("joined", "ada@example.com")));
    await assert.rejects(run(() => (bus.emit("joined", "bo@example.com"), fail())));
    await durable.drain();
    assert.deepEqual(
      smtp.mails.flatMap((mail) => mail.recipients),
      Array(4).fill("ada@example.com"),
    );
    assert.equal(new Set(smtp.mails.map((mail) => mail.messageId)).size, 2);
  }));

test("a mail that is put off is retried, and one that is refused is a dead letter", (app) => {
  let deferrals = 2;
  function onRecipient(address) {
    if (address.startsWith("nobody")) throw reply(550);
    if (deferrals-- > 0) throw reply(451);
  }
  return withSmtp({ onRecipient }, async (smtp) => {
    const { bus, durable } = app;
    durable.on("joined", mailerOn(smtp).listener(welcome), { name: "welcome" });
    await durable.start();
    for (const to of ["ada@example.com", "nobody@example.com"]) await bus.publish("joined", to);
    await durable.drain();
    assert.deepEqual(smtp.mails.flatMap((mail) => mail.recipients), ["ada@example.com"]);
    const letters = await durable.deadLetters();
    assert.deepEqual(letters.map(({ event, attempts }) => [event.payload, attempts]), [
      ["nobody@example.com", 1],
    ]);
  });
});

test("a mail that would go only after its delivery has committed is refused, and not lost", (app) => {
  let deferrals = 1;
  function onRecipient() {
    if (deferrals-- > 0) throw reply(451);
  }
  return withSmtp({ onRecipient }, async (smtp) => {
    const { bus, durable, runner: transaction } = app;
    const undo = durable.on("joined", mailerOn(smtp).listener(welcome), {
      name: "welcome",
      transaction,
    });
    await durable.start();
    await bus.publish("joined", "ada@example.com");
    await durable.drain();
    const letters = await durable.deadLetters();
    assert.deepEqual(letters.map(({ attempts }) => attempts), [1]);
    assert.match(letters[0].error.message, /after the commit.*afterCommit: false/);

    undo();
    const atOnce = mailerOn(smtp).listener(welcome, { afterCommit: false });
    durable.on("joined", atOnce, { name: "welcome", transaction });
    await durable.start();
    await durable.redrive();
    await durable.drain();
    assert.deepEqual(smtp.mails.flatMap((mail) => mail.recipients), ["ada@example.com"]);
  });
});

test("a throttle makes one digest of stored events", (app) =>
  withSmtp({}, async (smtp) => {
    const { bus, durable } = app;
    const render = ({ count }) => ({
      to: "ops@example.com",
      subject: `${count} failures`,
      text: ".",
    });
    durable.on("failed", mailerOn(smtp).throttle(render, { windowMs: 20 }), { name: "alerts" });
    await Promise.all([1, 2, 3].map((id) => bus.publish("failed", id)));
    await durable.start();
    await durable.drain();
    assert.deepEqual(smtp.mails.map((mail) => mail.subject), ["3 failures"]);
  }));

test("the audit has each event and call once, with its actor, however often it is delivered", async (app) => {
  const { bus, durable, pool, runner, errors } = app;
  const store = await openAuditPostgres(pool);
  const audit = twice(auditListener({ store }));
  durable.on("user.added", audit, { name: "audit-events" });
  durable.onCall(bus, "*", { return: audit, throw: audit }, { name: "audit-calls" });
  await durable.start();
  const users = aspect({
    async add(name, password) {
      bus.emit("user.added", { name, password });
      return name ? { name } : fail();
    },
  }, { name: "Users", bus, use: [transactional(runner)] });
  await withContext({ actor: "root", requestId: "r-1" }, async () => {
    await users.add("Ada", "hunter2-secret");
    await assert.rejects(users.add("", "hunter2-secret"));
  });
  await durable.drain();

  const { records, total } = await store.query();
  const by = Object.fromEntries(records.map((record) => [record.outcome, record]));
  assert.deepEqual([total, app.failures.length, errors], [3, 3, []]);
  assert.deepEqual([by.event.type, by.event.payload], ["user.added", {
    name: "Ada",
    password: "***",
  }]);
  assert.deepEqual([by.return.method, by.return.result], ["add", { name: "Ada" }]);
  assert.deepEqual([by.throw.args, by.throw.error.message], [
    { name: "", password: "***" },
    "refused",
  ]);
  for (const { actor, context } of records) {
    assert.deepEqual([actor, context], ["root", { requestId: "r-1" }]);
  }
  assert.equal((await store.verify()).ok, true);
  await store.close();
});

test("the events that a durable listener emits are no duplicates of its own", async (app) => {
  const { bus, durable } = app;
  const [live, stored] = [createAuditMemory(), createAuditMemory()];
  durable.on("paid", () => [1, 2].forEach((line) => bus.emit("line.booked", line)), {
    name: "books",
  });
  bus.on("line.*", auditListener({ store: live }));
  durable.on("*", auditListener({ store: stored }), { name: "audit" });
  await durable.start();
  await bus.publish("paid");
  await durable.drain();
  assert.deepEqual([(await live.query()).total, (await stored.query()).total], [2, 3]);
});

test("nor is an event of the same type that it emits on another attempt", async ({ bus, durable }) => {
  const store = createAuditMemory();
  const turn = twice(() => bus.emit("page.read", currentContext().delivery.attempt));
  durable.on("page.read", turn, { name: "pages", filter: (page) => page === 0 });
  bus.on("page.*", auditListener({ store }));
  await durable.start();
  await bus.publish("page.read", 0);
  await durable.drain();
  assert.deepEqual((await store.query()).records.map(({ payload }) => payload).sort(), [0, 1, 2]);
});

test("equal events from one delivery each get a record and a Message-ID", (app) =>
  withSmtp({}, async (smtp) => {
    const { bus, durable } = app;
    const store = createAuditMemory();
    const isFirst = () => !currentContext().delivery;
    const remind = () => ["due", "due"].forEach((type) => bus.emit(type, "ada@example.com"));
    durable.on("due", remind, { name: "reminders", filter: isFirst });
    bus.on("due", auditListener({ store, type: "due" }));
    bus.on("due", mailerOn(smtp).listener(welcome));
    await durable.start();
    await bus.publish("due", "ada@example.com");
    await durable.drain();
    const ids = new Set(smtp.mails.map((mail) => mail.messageId));
    assert.deepEqual([(await store.query()).total, ids.size], [3, 3]);
  }));
