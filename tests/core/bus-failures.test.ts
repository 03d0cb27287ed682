import assert from "node:assert/strict";
import { test } from "node:test";
import { format } from "node:util";
import * as v from "valibot";
import { z } from "zod";
import { z as zod3 } from "zod/v3";
import { createBus, inBackground } from "callweave";
import { sleep } from "../support/runtime.ts";

const throwing = (error) => () => {
  throw error;
};

function setUp(options) {
  const errors = [];
  const bus = createBus({ onError: (error, source) => errors.push([error, source]), ...options });
  return { bus, errors };
}

test("a throw or rejection goes to onError and stops no other listener", async () => {
  const { bus, errors } = setUp();
  let reached = false;
  bus.on("a", throwing("thrown"));
  bus.on("a", () => Promise.reject(undefined));
  bus.on("a", () => {}, { filter: throwing("filter") });
  bus.on("*", () => reached = true);
  bus.emit("a");
  assert.deepEqual([reached, errors.length], [true, 2]);
  await bus.drain();
  assert.deepEqual(errors, ["thrown", "filter", undefined].map((error) => [error, { type: "a" }]));
});

test("console.error gets a failure by default, and when onError itself fails", async () => {
  const original = console.error;
  const printed = [];
  console.error = (...args) => printed.push(args);
  try {
    for (const onError of [undefined, throwing("handler"), () => Promise.reject("handler")]) {
      const bus = createBus({ onError });
      bus.on("a", throwing("listener"));
      bus.emit("a");
      await bus.drain();
      const texts = onError ? ["listener", "handler"] : ["listener"];
      assert.deepEqual(printed.splice(0), texts.map((text) => [text, { type: "a" }]));
    }
  } finally {
    console.error = original;
  }
});

test("the default onError prints the message and stack, and no secret", async () => {
  const original = console.error;
  const printed = [];
  console.error = (...args) => printed.push(format(...args));
  try {
    const bus = createBus();
    const lines = ["No answer from redis://app:hunter2@db.test", "Authorization: Bearer hunter2"];
    const config = { headers: { Authorization: "hunter2" } };
    bus.on("a", throwing(Object.assign(new Error(lines.join("\n")), { config })));
    for (const odd of [Symbol(), Object.create(null), { stack: 1 }]) bus.on("a", throwing(odd));
    bus.emit("a");
    await bus.drain();
  } finally {
    console.error = original;
  }
  assert.equal(printed.length, 4);
  assert.match(printed[0], /^Error: No answer from redis:.*@db\.test\n[^]*bus-failures\.test/);
  assert.doesNotMatch(printed[0], /hunter2/);
});

test("publish starts all at once, awaits all, and rejects with every failure", async () => {
  const { bus, errors } = setUp();
  const log = [];
  bus.on("a", () => sleep().then(throwing("late")));
  bus.on("a", throwing("early"));
  bus.on("a", async () => (log.push("started"), await sleep(5), log.push("finished")));
  const publishing = bus.publish("a");
  assert.deepEqual(log, ["started"]);
  const failure = await publishing.catch((error) => error);
  assert.ok(failure instanceof AggregateError);
  assert.deepEqual([failure.errors, log, errors], [["early", "late"], ["started", "finished"], []]);
  assert.equal(await bus.publish("nobody listens"), undefined);
});

test("drain waits for listeners that listeners set off, by emit or by publish", async () => {
  const { bus } = setUp();
  let reached = false;
  bus.on("a", () => sleep().then(() => bus.emit("b")));
  bus.on("b", () => sleep().then(() => void bus.publish("c")));
  bus.on("c", () => sleep().then(() => reached = true));
  bus.emit("a");
  await bus.drain();
  assert.ok(reached);
});

test("background work is waited for by drain but not by publish", async () => {
  for (const wrap of [(work) => work, (work) => Promise.resolve(work)]) {
    const { bus, errors } = setUp();
    let fail;
    bus.on("a", () => wrap(inBackground(new Promise((_, reject) => fail = reject))));
    await bus.publish("a");
    setTimeout(() => fail("later"));
    await bus.drain();
    assert.deepEqual(errors, [["later", { type: "a" }]]);
  }
});

test("a bad payload throws at the publisher, reaches nobody, and is not quoted", async () => {
  for (const library of [v, z]) {
    const schema = library.object({ user: library.object({ pin: library.number() }) });
    const { bus } = setUp({ schemas: { login: schema } });
    const heard = [];
    bus.on("*", (_, payload) => heard.push(payload));
    const isClear = ({ message }) =>
      /"login".*user\.pin: .*number/.test(message) && !message.includes("s3cret");
    assert.throws(() => bus.emit("login", { user: { pin: "s3cret" } }), isClear);
    await assert.rejects(bus.publish("login", { user: { pin: "s3cret" } }), isClear);
    const good = { user: { pin: 1 }, extra: true };
    bus.emit("login", good);
    bus.emit("toString", 1);
    assert.ok(heard.length === 2 && heard[0] === good);
  }
});

test("a value that an enum refuses is not quoted either", () => {
  for (const schema of [v.picklist(["a"]), z.enum(["a"]), zod3.enum(["a"])]) {
    const { bus } = setUp({ schemas: { pick: schema } });
    assert.throws(
      () => bus.emit("pick", "s3cret"),
      ({ message }) => /"pick"/.test(message) && !/s3cret/.test(message),
    );
  }
});

test("an async schema works with publish, and emit refuses it", async () => {
  const { bus } = setUp({
    schemas: { n: v.pipeAsync(v.number(), v.checkAsync(async (n) => n > 0, "positive")) },
  });
  const heard = [];
  bus.on("n", (n) => heard.push(n));
  assert.throws(() => bus.emit("n", -1), /async.*publish/);
  await assert.rejects(bus.publish("n", -1), /positive/);
  bus.publish("n", 1);
  await bus.drain();
  assert.deepEqual(heard, [1]);
});
