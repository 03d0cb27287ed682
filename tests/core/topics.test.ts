import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import fc from "fast-check";
import { aspect, createBus, nextEvent, onCall } from "callweave";

test("a listener on several topics hears each event once, with its type", async () => {
  const bus = createBus();
  const heard = [];
  const undo = bus.on(["a", "user.*", "user.added", "a"], (...args) => heard.push(args));
  for (const type of ["a", "b", "user.added", "user.removed"]) bus.emit(type, 1);
  await bus.publish("a", 2);
  undo();
  bus.emit("a", 3);
  assert.deepEqual(heard.splice(0), [[1, "a"], [1, "user.added"], [1, "user.removed"], [2, "a"]]);
  bus.on(["*"], (...args) => heard.push(args), { once: true });
  const next = nextEvent(bus, ["a", "b"]);
  bus.emit("b", 4);
  assert.deepEqual([heard, await next, bus.all.size], [[[4, "b"]], 4, 0]);
});

test("once and a signal end all the topics of a listener, and off those that it names", () => {
  const bus = createBus();
  const { signal } = new AbortController();
  const heard = [];
  const listener = (_, type) => heard.push(type);
  const emitAll = () => ["a", "b", "c"].forEach((type) => bus.emit(type));
  bus.on(["a", "b", "c"], listener, { once: true, filter: (_, type) => type !== "a" });
  emitAll();
  bus.on(["a", "b", "c"], listener, { signal });
  bus.off("b", listener);
  emitAll();
  bus.off(["a", "c"], listener);
  emitAll();
  assert.deepEqual([heard, getEventListeners(signal, "abort"), bus.all.size], [
    ["b", "a", "c"],
    [],
    0,
  ]);
});

test("after any adding and undoing, an event reaches the listeners that a plain search finds", () => {
  const text = (units) =>
    fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 3 });
  const step = fc.oneof(
    fc.record({ topic: text("ab*"), order: fc.constantFrom(undefined, -1, 1) }),
    fc.record({ undo: fc.nat(8) }),
    fc.record({ emit: text("ab") }),
    fc.record({ read: fc.constant(true) }),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
      const bus = createBus();
      const listeners = [];
      const heard = [];
      for (const { topic, order, undo, emit, read } of steps) {
        if (topic) {
          const listener = { topic, order: order ?? 0 };
          listener.undo = bus.on(topic, () => void heard.push(listener), order && { order });
          listeners.push(listener);
        } else if (emit) {
          bus.emit(emit);
          const orders = heard.map(({ order }) => order);
          assert.deepEqual(orders, orders.toSorted((first, second) => first - second));
          assert.deepEqual(
            heard.splice(0).map((each) => listeners.indexOf(each)).sort(),
            listeners.flatMap(({ topic }, index) =>
              RegExp(`^${topic.replaceAll("*", ".*")}$`).test(emit) ? index : []
            ).sort(),
          );
        } else if (read) assert.equal([...bus.all.values()].flat().length, listeners.length);
        else listeners.splice(undo, 1)[0]?.undo();
      }
    }),
    { seed: 5, numRuns: 500 },
  );
});

test("all shows a long list as it is, and takes a change to it", () => {
  const bus = createBus();
  const heard = [];
  const listeners = Array.from({ length: 300 }, (_, index) => () => void heard.push(index));
  const undos = listeners.map((listener) => bus.on("a", listener));
  for (const index of [0, 150]) undos[index]();
  bus.on("a", listeners[0]);
  undos[299]();
  assert.deepEqual(bus.all.get("a"), [
    ...listeners.slice(1, 150),
    ...listeners.slice(151, 299),
    listeners[0],
  ]);
  bus.all.get("a").length = 2;
  undos[1]();
  bus.emit("a");
  assert.deepEqual(heard, [2]);
});

test("listeners that are saved from all and put back keep their options and their undo", () => {
  const bus = createBus();
  const heard = [];
  const undo = bus.on("a", () => heard.push("plain"));
  bus.on("a", () => heard.push("once"), { once: true, order: -1 });
  const saved = new Map(bus.all);
  bus.all.clear();
  bus.emit("a");
  for (const [topic, list] of saved) bus.all.set(topic, list);
  bus.emit("a");
  undo();
  bus.emit("a");
  assert.deepEqual([heard, bus.all.size], [["once", "plain"], 0]);
});

test("a change to a topic plans no method anew", () => {
  const bus = createBus();
  let plans = 0;
  // Planning is the one thing that looks for a kind of advice which the aspect lacks.
  const counting = {
    before() {},
    get around() {
      return void plans++;
    },
  };
  const service = aspect({ run() {} }, { bus, use: [counting] });
  onCall(bus, "*", { return() {} });
  service.run();
  const planned = plans;
  for (const topic of ["user.added", "user.*"]) {
    const undo = bus.on(topic, () => {});
    service.run();
    undo();
    service.run();
  }
  assert.equal(plans, planned);
  onCall(bus, "run", { start() {} });
  service.run();
  assert.ok(plans > planned);
});

test("of a function that was added twice, either undo removes the first, as in mitt", () => {
  const bus = createBus();
  const heard = [];
  const [first, second] = ["first", "second"].map((label) => () => heard.push(label));
  const [, , undo] = [first, second, first].map((listener) => bus.on("a", listener));
  undo();
  bus.emit("a");
  assert.deepEqual([heard, bus.all.get("a")], [["second", "first"], [second, first]]);
});
