import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { advise, aspect, createBus, onCall } from "callweave";

function setUp() {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  const storage = new AsyncLocalStorage();
  const read = async () => (await null, storage.getStore());
  const service = aspect({ selected: read, other: read }, { bus });
  const asyncScope = ({ method }, isSelected) => (work) => storage.run([method, isSelected], work);
  return { bus, errors, storage, service, asyncScope };
}

test("asyncScope holds the listeners and the method, whatever the pointcut selects", async () => {
  const { bus, storage, service, asyncScope } = setUp();
  const heard = [];
  const note = () => heard.push(storage.getStore());
  const undo = onCall(bus, "selected", { start: note, return: note, asyncScope });
  assert.deepEqual(await service.selected(), ["selected", true]);
  assert.deepEqual(await service.other(), ["other", false]);
  assert.deepEqual(heard, [["selected", true], ["selected", true]]);
  assert.equal(storage.getStore(), undefined);
  undo();
  assert.equal(await service.other(), undefined);
});

test("an aspect may have an asyncScope too", async () => {
  const { service, asyncScope } = setUp();
  advise(service, { pointcut: "selected", before() {}, asyncScope });
  assert.deepEqual(await service.other(), ["other", false]);
});

test("so may a listener of bus.on", async () => {
  const { bus, service, asyncScope } = setUp();
  bus.on("call:*", Object.assign(() => {}, { asyncScope }), { order: 1 });
  assert.deepEqual(await service.other(), ["other", true]);
});

test("an asyncScope that throws is reported, and the call runs", async () => {
  const { bus, errors, service } = setUp();
  const asyncScope = () => {
    throw "no scope";
  };
  onCall(bus, "*", { start() {}, asyncScope });
  assert.equal(await service.other(), undefined);
  assert.deepEqual(errors, ["no scope"]);
});
