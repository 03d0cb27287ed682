// `observe` and `explain` with durable listeners. A durable that is not passed to `observe` has a
// bus and a pg-boss of its own, and so stands for another process.
import "../../durable/newer-node/switch.ts";
import assert from "node:assert/strict";
import { aspect } from "callweave";
import { currentContext } from "callweave/context";
import { explain } from "callweave/pointcut";
import { observe } from "callweave/testing";
import { test } from "../../durable/on-postgres.ts";
import { gate } from "../../durable/setup.ts";
import { sleep } from "../../support/runtime.ts";

const patiently = { timeoutMs: 60_000 };
const lines = (...each) => each.join("\n");
const payloadsOf = (seen) => seen.events().map(({ payload }) => payload);
const sending = ({ bus, durable }, id, options = patiently) =>
  observe([bus, durable], () => bus.emit("sent", id), options);
const failure = (error) => error;

test("observe waits for a chain of deliveries, and shows what each led to", async (app) => {
  const { bus, durable, run } = app;
  const ledger = aspect({ book: (id) => sleep(20).then(() => bus.emit("booked", id)) }, {
    name: "Ledger",
    bus,
  });
  const contexts = [];
  durable.on("sent", ledger.book, { name: "ledger" });
  durable.on("booked", () => contexts.push(currentContext()), { name: "archive" });
  durable.on("sent", () => assert.fail(), { name: "dunning", delayMs: 3_600_000 });
  await durable.start();

  const seen = await observe([bus, durable], () => run(() => bus.emit("sent", 7)), patiently);
  assert.equal(
    String(seen),
    lines(
      "event sent",
      "├─ durable dunning (delayed)",
      "└─ durable ledger",
      "   └─ call Ledger.book",
      "      └─ event booked",
      "         └─ durable archive",
    ),
  );
  assert.deepEqual(seen.calls("Ledger.*").map(({ args }) => args), [[7]]);
  assert.deepEqual(contexts.map(Object.keys), [["delivery"]]);
});

test("observe waits for a durable listener of calls", async ({ bus, durable }) => {
  const users = aspect({ add: (name) => name }, { name: "Users", bus });
  const listeners = { return: ({ result }) => bus.emit("indexed", result) };
  durable.onCall(bus, "add", listeners, { name: "search" });
  await durable.start();
  const seen = await observe([bus, durable], () => users.add("ada"), patiently);
  assert.equal(String(seen), lines("call Users.add", "└─ durable search", "   └─ event indexed"));
});

test("observe waits for no delivery of an event that was rolled back", async (app) => {
  const { bus, durable, run } = app;
  durable.on("sent", () => assert.fail(), { name: "ledger" });
  await durable.start();
  const work = () => run(() => (bus.emit("sent", 7), assert.fail())).catch(() => "rolled back");
  const seen = await observe([bus, durable], work, patiently);
  assert.deepEqual([seen.result, String(seen)], ["rolled back", "event sent"]);
});

test("two at once see their own deliveries, even where one started the worker", async (app) => {
  const { bus, durable } = app;
  const [entered, held] = [gate(), gate()];
  durable.on("sent", async (id) => {
    if (id === "slow") await (entered.open(), held);
    if (id === "bad") throw Object.assign(new Error("no such invoice"), { permanent: true });
    bus.emit("booked", id);
  }, { name: "ledger" });
  const work = () => durable.start().then(() => bus.emit("sent", "slow"));
  const slow = observe([bus, durable], work, patiently);
  await entered;

  const unobserved = new Promise((resolve) => bus.on("booked", (id) => id === 0 && resolve()));
  bus.emit("sent", 0);
  const bad = sending(app, "bad").catch(failure);
  const quick = await Promise.all([1, 2, 3].map((id) => sending(app, id)));
  assert.deepEqual(quick.map(payloadsOf), [[1, 1], [2, 2], [3, 3]]);
  assert.match(
    (await bad).message,
    /^A listener failed:\n- event sent → durable ledger: .*no such/,
  );
  assert.equal((await durable.deadLetters()).length, 1);
  await unobserved;
  held.open();
  assert.deepEqual(payloadsOf(await slow), ["slow", "slow"]);
});

test("observe waits for no retry, nor for the events behind a failed one", async (app) => {
  const { bus, durable } = app.another({ maxRetryDelayMs: undefined });
  const error = new Error("the ledger is closed");
  const options = { name: "ledger", orderBy: "id", retryDelayMs: 600_000 };
  durable.on("sent", () => Promise.reject(error), options);
  await durable.start();
  const work = () => [1, 2].forEach(() => bus.emit("sent", { id: 7 }));
  const { errors, message } = await observe([bus, durable], work, patiently).catch(failure);
  assert.deepEqual(errors, [error]);
  assert.match(message, /event sent\n└─ durable ledger \(no worker has delivered it\)$/);
});

test("observe waits for a chain through another process, and learns of its failure", async (app) => {
  const other = app.another();
  const archived = [];
  other.durable.on("sent", (id) => sleep(30).then(() => other.bus.emit("booked", id)), {
    name: "ledger",
  });
  other.durable.on("booked", async (id) => {
    await sleep(30);
    if (!id) throw Object.assign(new RangeError("no such invoice"), { permanent: true });
    archived.push(id);
  }, { name: "archive" });
  await other.durable.start();
  await app.durable.start();

  assert.equal(String(await sending(app, 7)), "event sent");
  assert.deepEqual(archived, [7]);
  await assert.rejects(sending(app, 0), /durable archive: RangeError: no such invoice/);

  const sources = [app.bus, app.durable, other.bus, other.durable];
  const both = await observe(sources, () => app.bus.emit("sent", 8), patiently);
  assert.equal(
    String(both),
    lines("event sent", "└─ durable ledger", "   └─ event booked", "      └─ durable archive"),
  );
});

test("observe names the delivery that no worker takes", async (app) => {
  app.durable.on("sent", () => {}, { name: "ledger" });
  await app.durable.start({ work: false });
  const { message } = await sending(app, 7, { timeoutMs: 1500 }).catch(failure);
  assert.match(message, /still waits for:\n- event sent → durable ledger\n/);
  assert.match(message, /durable ledger \(no worker has delivered it\)$/);
});

test("explain lists durable listeners by name, those of other processes too", async (app) => {
  const { bus, durable, another } = app;
  const other = another().durable;
  other.on("invoice.sent", () => {}, { name: "mail" });
  await other.start();
  durable.on(["invoice.*", "payment.made"], () => {}, { name: "ledger" });
  durable.onCall(bus, "*.add", { return() {} }, { name: "search" });
  await durable.start();

  const { events, listeners } = explain(bus);
  assert.deepEqual(events.map(({ topic, name, durable }) => [topic, name, durable]), [
    ["invoice.*", "ledger", true],
    ["invoice.sent", "mail", true],
    ["payment.made", "ledger", true],
  ]);
  assert.deepEqual(listeners.map(({ name, durable }) => [name, durable]), [["search", true]]);
  assert.match(String(explain(bus)), /^ {2}invoice\.sent +durable +mail$/m);
  assert.deepEqual(explain(bus).toMermaid().match(/\[\(".*"\)\]/g), [
    '[("ledger")]',
    '[("mail")]',
    '[("search")]',
  ]);
});
