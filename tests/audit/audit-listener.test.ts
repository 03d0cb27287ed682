import assert from "node:assert/strict";
import { test } from "node:test";
import { auditCalls, auditListener } from "callweave/audit";
import { currentContext, withContext } from "callweave/context";
import { claimDelivery } from "../../src/support/context/delivered-payload.ts";
import { at } from "./samples.ts";
import { setUp } from "./set-up.ts";

const time = Date.parse(at(5));
const deliver = (type, attempt, work, context = { actor: "ada" }) =>
  withContext({ ...context, delivery: { id: "event-1", type, time, attempt } }, work);

test("a domain event is recorded with its type, by glob, by name or by mitt's wildcard", async () => {
  for (const [topic, type] of [["order.*"], ["**"], ["*"], ["order.placed", "order.placed"]]) {
    const { bus, store, errors } = setUp();
    bus.on(topic, auditListener({ store, type, redact: ["card"] }));
    await withContext(
      { actor: "ada" },
      () => bus.publish("order.placed", { total: 42, card: "4242" }),
    );
    await bus.publish("order.placed");
    const { records } = await store.query();
    assert.deepEqual(
      records.map(({ actor, type, payload, outcome }) => [actor, type, payload, outcome]),
      [
        ["ada", "order.placed", { total: 42, card: "***" }, "event"],
        [undefined, "order.placed", undefined, "event"],
      ],
    );
    assert.deepEqual(errors, []);
  }
});

test("an event whose type is not told is stored, and the fix is reported", async () => {
  const { bus, store, errors, records } = setUp();
  bus.on("order.placed", auditListener({ store }));
  bus.emit("order.placed", 42);
  assert.deepEqual((await records()).map(({ type, payload }) => [type, payload]), [[
    "(unknown)",
    42,
  ]]);
  assert.match(errors[0].message, /stored without its type.*pass auditListener the option type/);
});

test("call events make call records, without the target", async () => {
  for (const [topic, user] of [["call:*", {}], ["*", {}], ["call:return", { saved: true }]]) {
    const { bus, store, users, records } = setUp();
    bus.on(topic, auditListener({ store }));
    users.register({}, "hunter2");
    assert.deepEqual((await records()).map(({ method, args }) => [method, args]), [
      ["register", { user, password: "***" }],
    ]);
  }
});

test("a domain event that is delivered twice is stored once, with its own id and time", async () => {
  const { store, records } = setUp();
  const listener = auditListener({ store });
  await deliver("order.placed", 1, () => listener({ total: 42 }));
  await deliver("order.placed", 2, () => listener({ total: 42 }, "order.placed"));
  assert.deepEqual((await records()).map(({ hash: _h, previous: _p, ...record }) => record), [{
    version: 2,
    sequence: 1,
    id: "event-1",
    time: at(5),
    actor: "ada",
    type: "order.placed",
    payload: { total: 42 },
    outcome: "event",
  }]);
});

test("a delivered call keeps its snapshots, under the listener's own masking", async () => {
  for (const [outcome, field] of [["return", "result"], ["throw", "error"]]) {
    const { store, records } = setUp();
    const listener = auditListener({ store, redact: ["iban"] });
    const list = Array(101).fill(1);
    const event = {
      id: 3,
      time,
      name: "Bank",
      method: "pay",
      args: { iban: "DE0212345", list },
      durationMs: 2,
    };
    for (const attempt of [1, 2]) {
      await deliver(
        `call:${outcome}`,
        attempt,
        () => listener({ ...event, [field]: "at DE0212345" }),
      );
    }
    assert.deepEqual(
      (await records()).map((record) => [record.id, record.outcome, record.args, record[field]]),
      [
        ["event-1", outcome, { iban: "***", list }, "at ***"],
      ],
    );
  }
});

test("what a durable listener does in its turn is not taken for duplicates", async () => {
  const { bus, store, users, records } = setUp();
  auditCalls(bus, { store });
  bus.on("order.*", auditListener({ store }));
  deliver("order.placed", 1, () => {
    for (const number of [1, 2]) {
      users.run(() => number);
      bus.emit("order.packed", { number });
      bus.emit("order.placed", { number });
    }
  });
  const all = await records();
  assert.equal(all.length, 6);
  assert.equal(all[0].context.delivery.id, "event-1");
});

test("an event that a durable listener emits does not take the delivered event's type", async () => {
  const { bus, store, errors, records } = setUp();
  bus.on("stock.low", auditListener({ store }));
  deliver("order.placed", 1, () => {
    claimDelivery(currentContext().delivery, { total: 42 });
    bus.emit("stock.low", { left: 1 });
  });
  assert.deepEqual((await records()).map(({ id, type }) => [id, type]), [[undefined, "(unknown)"]]);
  assert.match(errors[0].message, /stored without its type/);
});

test("a store's own work is not audited when it comes back through a queue", async () => {
  const contexts = [];
  const listener = auditListener({
    store: { append: async () => void contexts.push(currentContext()) },
  });
  await deliver("order.placed", 1, () => listener({}));
  const event = { time, name: "Pool", method: "connect", args: {}, result: null, durationMs: 1 };
  await deliver("call:return", 1, () => listener(event), JSON.parse(JSON.stringify(contexts[0])));
  assert.equal(contexts.length, 1);
});

test("mapped copies of a delivered payload keep its id and time, and a retry adds none", async () => {
  const { store, records } = setUp();
  const listener = auditListener({ store });
  for (const attempt of [1, 2]) {
    await deliver("order.placed", attempt, async () => {
      claimDelivery(currentContext().delivery, { lines: ["a", "b"], card: "4242" });
      for (const line of ["a", "b"]) await listener({ line, attempt }, "order.placed");
    });
  }
  assert.deepEqual((await records()).map(({ id, time, payload }) => [id, time, payload]), [
    ["event-1", at(5), { line: "a", attempt: 1 }],
    ["event-1#2", at(5), { line: "b", attempt: 1 }],
  ]);
});
