import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { around, aspect, before, createBus, onCall } from "callweave";
import { sleep } from "../support/runtime.ts";

class Service {
  echo(value) {
    return value;
  }
  async later(value) {
    await sleep(5);
    return value;
  }
}

function setUp() {
  const errors = [];
  const bus = createBus({ onError: (error, { type }) => errors.push([error, type]) });
  const target = new Service();
  return { bus, errors, target, service: aspect(target, { bus }) };
}

test("the events of one call share their fields, and the end adds outcome and duration", async () => {
  const { bus, target, service } = setUp();
  const events = [];
  bus.on("call:*", (event, type) => events.push([type, event]));
  const earliest = Date.now();
  await service.later("a");
  service.echo();
  assert.deepEqual(events.map(([type]) => type), [
    "call:start",
    "call:return",
    "call:start",
    "call:return",
  ]);
  const [start, { result, durationMs, ...shared }, next] = events.map(([, event]) => event);
  const { id, time, ...fields } = start;
  assert.deepEqual(fields, {
    target,
    name: "Service",
    method: "later",
    args: ["a"],
    fn: target.later,
  });
  assert.deepEqual(shared, start);
  assert.ok(shared.args === start.args && id !== next.id && time >= earliest && time <= Date.now());
  assert.ok(result === "a" && durationMs > 1);
});

test("events sit outside all advice: a veto is a throw, and three retries are one call", () => {
  const { service } = setUp();
  const seen = [];
  onCall(service, "echo", {
    return: ({ args, result }) => seen.push([args, result]),
    throw: ({ args, error }) => seen.push([args, error]),
  }, { order: Infinity });
  before(service, "echo", ({ args }) => {
    if (args[0] === "bad") throw "veto";
    args[0] = "changed";
  }, { order: -Infinity });
  around(service, "echo", (_, proceed) => [proceed(), proceed(), proceed()].join());
  service.echo("passed");
  assert.throws(() => service.echo("bad"));
  assert.deepEqual(seen, [[["passed"], "changed,changed,changed"], [["bad"], "veto"]]);
});

test("a listener cannot change, delay or break the call", async () => {
  const { bus, errors, service } = setUp();
  onCall(service, "*", {
    start(event) {
      event.args[0] = "changed";
      throw "start";
    },
    return: (event) => (event.result = "changed", sleep().then(() => Promise.reject("return"))),
  });
  onCall(bus, () => assert.fail("predicate"), { start() {} });
  onCall(bus, "*", { start() {} }, { filter: () => assert.fail("filter") });
  assert.equal(service.echo("kept"), "kept");
  await bus.drain();
  assert.deepEqual(errors.map(([error, type]) => `${error.message ?? error} ${type}`), [
    "predicate call:start",
    "filter call:start",
    "start call:start",
    "return call:return",
  ]);
});

test("onCall hears one object, or all on a bus, in order with bus.on listeners", () => {
  const { bus, service } = setUp();
  const other = aspect(new Service(), { bus, name: "Other" });
  const heard = [];
  const hear = (label) => () => heard.push(label);
  service.echo();
  onCall(bus, "echo", { start: hear("bus") });
  onCall(service, "echo", { start: hear("own") });
  onCall(bus, "Other.*", { start: hear("other") });
  bus.on("call:start", hear("early"), { order: -1 });
  service.echo();
  service.toString();
  other.echo();
  aspect(new Service()).echo();
  assert.deepEqual(heard, ["early", "bus", "own", "early", "bus", "other"]);
});

test("listeners run in the caller's async context", async () => {
  const { service } = setUp();
  const storage = new AsyncLocalStorage();
  const seen = [];
  onCall(service, "later", { return: ({ result }) => seen.push(result === storage.getStore()) });
  await Promise.all([1, 2].map((id) => storage.run(id, () => service.later(id))));
  assert.deepEqual(seen, [true, true]);
});

test("no event is built where no listener matches or its filter says no", () => {
  const { bus, service } = setUp();
  const built = [];
  before(service, "echo", ({ event }) => built.push(event?.args));
  onCall(bus, "later", { start() {} });
  bus.on("user.*", () => {});
  onCall(bus, "echo", { return() {} }, { filter: ({ args }) => args[0] === 2 });
  service.echo(1);
  service.echo(2);
  assert.deepEqual(built, [undefined, [2]]);
});

test("a listener that is removed during a call is not told of its end", async () => {
  const { bus, service } = setUp();
  const heard = [];
  const undos = [
    onCall(service, "*", { return: () => heard.push(1) }),
    bus.on("call:return", () => heard.push(2)),
  ];
  bus.on("call:return", () => heard.push("once"), { once: true });
  const running = [service.later(), service.later()];
  undos.forEach((undo) => undo());
  await Promise.all(running);
  assert.deepEqual(heard, ["once"]);
});

test("a listener is not re-entered by its own calls, sync or async, but others hear them", async () => {
  for (const method of ["echo", "later"]) {
    for (const useOnCall of [true, false]) {
      const { bus, service } = setUp();
      const [own, other] = [[], []];
      const listener = ({ args }) => own.push(args[0]) < 9 && service[method]("inner");
      if (useOnCall) onCall(service, "*", { return: listener });
      else bus.on("call:return", listener);
      onCall(bus, "*", { return: ({ args }) => other.push(args[0]) });
      await Promise.all([service[method]("a"), service[method]("b")]);
      await bus.drain();
      assert.deepEqual([own, other.sort()], [["a", "b"], ["a", "b", "inner", "inner"]]);
    }
  }
});

test("neither two listeners nor a listener and onError can set each other off for ever", async () => {
  let heard = 0;
  const bus = createBus({ onError: () => service.later() });
  const service = aspect(new Service(), { bus });
  onCall(bus, "*", { return: () => ++heard < 50 && service.later() });
  onCall(bus, "*", { return: () => ++heard < 50 && Promise.reject() });
  service.echo();
  await bus.drain();
  assert.equal(heard, 4);
});

test("an event's time is what Date.now() says, in a tight loop and under a fake clock", () => {
  const { service } = setUp();
  let time;
  onCall(service, "echo", { return: (event) => time = event.time });
  for (const end = Date.now() + 30; Date.now() < end;) {
    const earliest = Date.now();
    service.echo();
    assert.ok(time >= earliest && time <= Date.now());
  }
  const { now } = Date;
  try {
    for (const fake of [now() + 1, 7, 8, 100]) {
      Date.now = () => fake;
      service.echo();
      assert.equal(time, fake);
    }
  } finally {
    Date.now = now;
  }
});

test("a listener on * that is for events only makes no call build any", () => {
  const { bus, service } = setUp();
  const heard = [];
  bus.on("*", Object.assign((type) => heard.push(type), { "~eventsOnly": true }));
  before(service, "echo", ({ event }) => heard.push(event));
  service.echo();
  bus.emit("saved");
  assert.deepEqual(heard, [undefined, "saved"]);
});
