import assert from "node:assert/strict";
import { test } from "node:test";
import { createBus, iterateEvents, nextEvent } from "callweave";

test("nextEvent gives the first payload that passes the filter, and stops listening", async () => {
  const bus = createBus();
  const waiting = ["n", "n*", "*"].map((topic) => nextEvent(bus, topic, { filter: (n) => n > 1 }));
  for (const n of [1, 2, 3]) bus.emit("n", n);
  assert.deepEqual([await Promise.all(waiting), bus.all.size], [[2, 2, 2], 0]);
});

test("nextEvent rejects with the signal's reason or the filter's error", async () => {
  const bus = createBus();
  const controller = new AbortController();
  const aborted = nextEvent(bus, "never", { signal: controller.signal });
  controller.abort(new Error("gave up"));
  await assert.rejects(aborted, /gave up/);
  await assert.rejects(nextEvent(bus, "never", { signal: controller.signal }), /gave up/);
  const filtered = nextEvent(bus, "n", { filter: () => assert.fail("bad filter") });
  bus.emit("n");
  await assert.rejects(filtered, /bad filter/);
  assert.equal(bus.all.size, 0);
});

test("iteration gets buffered and later events in order, and leaving stops it", async () => {
  const bus = createBus();
  const events = iterateEvents(bus, "n");
  bus.emit("n", undefined);
  setTimeout(() => [1, 2, 3].forEach((n) => bus.emit("n", n)));
  const seen = [];
  for await (const n of events) if (seen.push(n) === 3) break;
  assert.deepEqual([seen, bus.all.size, (await events.next()).done], [[undefined, 1, 2], 0, true]);
});

test("an overflow delivers what was buffered, then throws", async () => {
  const bus = createBus();
  const events = iterateEvents(bus, "n", { maxBuffered: 2 });
  for (const n of [1, 2, 3, 4]) bus.emit("n", n);
  const seen = [];
  await assert.rejects(async () => {
    for await (const n of events) seen.push(n);
  }, /more than 2 events/);
  assert.deepEqual([seen, bus.all.size], [[1, 2], 0]);
  assert.throws(() => iterateEvents(bus, "n", { maxBuffered: 0 }), RangeError);
});

test("an abort fails one waiting reader and ends the others", async () => {
  const controller = new AbortController();
  const events = iterateEvents(createBus(), "n", { signal: controller.signal });
  const reads = Promise.allSettled([events.next(), events.next()]);
  controller.abort("stop");
  const [first, second] = await reads;
  assert.deepEqual([first.reason, second.value.done], ["stop", true]);
});
