import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import { advise, after, around, aspect, before, createBus, onCall } from "callweave";
import { isCollected } from "../support/runtime.ts";

const ways = {
  before: ({ service }, hear, options) => before(service, "run", hear, options),
  after: ({ service }, hear, options) => after(service, "run", hear, options),
  around: ({ service }, hear, options) => around(service, "run", hear, options),
  advise: ({ service }, hear, options) => advise(service, { before: hear }, options),
  "onCall(advised)": ({ service }, hear, options) =>
    onCall(service, "run", { start: hear }, options),
  "onCall(bus)": ({ bus }, hear, options) => onCall(bus, "run", { start: hear }, options),
  "bus.on": ({ bus }, hear, options) => bus.on("call:start", hear, options),
};

function setUp() {
  const bus = createBus();
  return { bus, service: aspect({ run() {} }, { bus }) };
}

for (const [name, add] of Object.entries(ways)) {
  test(`${name} is undone by its function, by disposal and by a signal`, () => {
    const world = setUp();
    const heard = [];
    const hear = (label) => () => void heard.push(label);
    const controller = new AbortController();
    const undo = add(world, hear("undo"));
    const disposable = add(world, hear("dispose"));
    add(world, hear("signal"), { signal: controller.signal });
    add(world, hear("never"), { signal: AbortSignal.abort() });
    for (const end of [undo, undo, disposable[Symbol.dispose], () => controller.abort()]) {
      world.service.run();
      end();
    }
    const count = heard.length;
    world.service.run();
    assert.equal(heard.length, count);
    assert.deepEqual([...new Set(heard)].sort(), ["dispose", "signal", "undo"]);
    assert.equal(heard.filter((label) => label === "undo").length, 1);
  });

  test(`${name}, undone, leaves nothing behind`, async () => {
    const world = setUp();
    const { signal } = new AbortController();
    const [undo, reference] = (() => {
      const hear = () => {};
      return [add(world, hear, { signal }), new WeakRef(hear)];
    })();
    world.service.run();
    undo();
    assert.ok(await isCollected(reference));
    assert.deepEqual([getEventListeners(signal, "abort").length, world.bus.all.size], [0, 0]);
    undo();
    world.service.run();
  });
}

test("a dropped proxy is collected though its bus lives on", async () => {
  const bus = createBus();
  onCall(bus, "*", { return() {} });
  bus.on("call:start", () => {});
  for (const inPlace of [false, true]) {
    const reference = (() => {
      const target = { run() {} };
      const service = aspect(target, { bus, inPlace });
      onCall(service, "run", { return: () => service });
      before(service, "run", () => service);
      service.run();
      return new WeakRef(target);
    })();
    // The engine may keep the last function that it ran at a call site.
    aspect({ run() {} }, { bus, inPlace, use: [{ before() {} }] }).run();
    assert.ok(await isCollected(reference));
  }
  assert.equal(bus.all.size, 1);
});
