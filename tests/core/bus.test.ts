import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import mitt from "mitt";
import { aspect, createBus } from "callweave";

function setUp() {
  const heard = [];
  return { bus: createBus(), heard, hear: (label) => () => void heard.push(label) };
}

test("a name, a glob and * each get their own arguments", () => {
  const { bus, heard } = setUp();
  const symbol = Symbol();
  for (const topic of ["user.*", "*", "user.a.b", symbol]) {
    bus.on(topic, (...args) => heard.push(args));
  }
  bus.emit("user.a.b", 1);
  bus.emit("userx", 2);
  bus.emit(symbol, 3);
  bus.emit("*", 4);
  assert.deepEqual(heard, [[1], [1, "user.a.b"], ["user.a.b", 1], ["userx", 2], [3], [symbol, 3], [
    "*",
    4,
  ]]);
});

test("order counts across topics", () => {
  const { bus, heard, hear } = setUp();
  bus.on("a", hear("late"), { order: 1 });
  bus.on("a", hear("first"));
  bus.on("a", hear("second"));
  bus.on("*", hear("early"), { order: -1 });
  bus.emit("a");
  assert.deepEqual(heard, ["early", "first", "second", "late"]);
});

test("once waits for the filter, and holds though the listener emits again", () => {
  const { bus, heard } = setUp();
  bus.on("n", (n) => (heard.push(n), bus.emit("n", 9)), { once: true, filter: (n) => n > 1 });
  for (const n of [1, 2, 3]) bus.emit("n", n);
  assert.deepEqual([heard, bus.all.size], [[2], 0]);
});

test("off removes one listener, with or without options, or all of a topic", () => {
  const { bus, heard, hear } = setUp();
  const [plain, once] = [hear("plain"), hear("once")];
  bus.on("a", plain);
  bus.on("a", plain);
  bus.on("a", once, { once: true });
  bus.on("b", plain);
  bus.on("b", once, { order: 1 });
  bus.off("a", plain);
  bus.off("a", once);
  bus.off("a", () => {});
  bus.off("b");
  bus.emit("a");
  bus.emit("b");
  assert.deepEqual([heard, [...bus.all.keys()]], [["plain"], ["a"]]);
});

test("a listener removed during an emit is skipped, and one added waits for the next", () => {
  const { bus, heard, hear } = setUp();
  bus.on("a", () => (undo(), bus.on("a", hear("added"))), { once: true });
  const undo = bus.on("a", hear("removed"));
  bus.on("a", hear("kept"));
  bus.emit("a");
  bus.emit("a");
  assert.deepEqual(heard, ["kept", "kept", "added"]);
});

test("event types such as __proto__ are plain names", () => {
  const { bus, heard, hear } = setUp();
  for (const type of ["__proto__", "constructor"]) {
    bus.emit(type);
    bus.on(type, hear(type));
    bus.emit(type);
  }
  assert.deepEqual(heard, ["__proto__", "constructor"]);
});

test("code written for mitt, changes to all included, hears what it would hear from mitt", () => {
  const topic = fc.constantFrom("a", "b", "*");
  const actions = {
    on: (bus, type, listener) => bus.on(type, listener),
    off: (bus, type, listener) => bus.off(type, listener),
    offAll: (bus, type) => bus.off(type),
    set: (bus, type, listener) => bus.all.set(type, [listener]),
    push: (bus, type, listener) => bus.all.get(type)?.length && bus.all.get(type).push(listener),
    delete: (bus, type) => bus.all.delete(type),
    clear: (bus) => bus.all.clear(),
  };
  const step = fc.tuple(fc.constantFrom("on", "on", ...Object.keys(actions)), topic, fc.nat(2));
  const play = (bus, steps) => {
    const heard = [];
    const listeners = [0, 1, 2].map((index) => (...args) => void heard.push([index, ...args]));
    const { emit } = bus;
    steps.forEach(([action, type, index], round) => {
      actions[action](bus, type, listeners[index]);
      emit("a", round);
      emit("b", round);
    });
    return heard;
  };
  fc.assert(
    fc.property(fc.array(step, { maxLength: 20 }), (steps) => {
      assert.deepEqual(play(createBus(), steps), play(mitt(), steps));
    }),
    { seed: 4, numRuns: 500 },
  );
});

test("a glob or a call listener that is put into all by hand is heard, until it is taken out", () => {
  const { bus, heard, hear } = setUp();
  const service = aspect({ run() {} }, { bus });
  const { all } = bus;
  service.run();
  all.set("user.*", [hear("glob")]);
  bus.emit("user.added");
  bus.all.set("call:start", [hear("call")]);
  service.run();
  all.clear();
  bus.emit("user.added");
  service.run();
  bus.on("a", hear("gone"));
  all.delete("a");
  all.set("*", [hear("all")]);
  bus.emit("b");
  assert.deepEqual(heard, ["glob", "call", "all"]);
});
