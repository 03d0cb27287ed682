import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { auditCalls, auditListener } from "callweave/audit";
import { isCollected, sleep } from "../support/runtime.ts";
import { setUp } from "./set-up.ts";

test("a store that throws or rejects breaks no call, and onError gets the entry", async () => {
  const cause = Object.assign(new Error("disk full"), { code: "ENOSPC" });
  for (
    const append of [() => Promise.reject(cause), () => {
      throw cause;
    }]
  ) {
    const { bus, users, errors } = setUp();
    auditCalls(bus, { store: { append } });
    assert.equal(users.register({}, "hunter2").id, 1);
    await bus.drain();
    assert.deepEqual(errors.map(({ message }) => message), [
      "Cannot audit UserService.register: disk full",
    ]);
    assert.deepEqual([errors[0].cause, errors[0].entry.args.password], [cause, "***"]);
    assert.equal(errors[0].code, "ENOSPC");
  }
});

test("a stuck store is reported, holds a bounded number of records, and cannot hang drain", async () => {
  const { bus, users, errors } = setUp();
  const confirmations = [];
  const append = () => new Promise((confirm) => confirmations.push(confirm));
  auditCalls(bus, { store: { append }, maxPending: 2, timeoutMs: 20 });
  for (const number of [1, 2, 3]) users.run(() => number);
  await bus.drain();
  users.run(() => 4);
  await bus.drain();
  const kindOf = ({ message }) =>
    /not keeping up|not confirmed the record within 20 ms/.exec(message)[0].slice(0, 13);
  assert.deepEqual(errors.map((error) => [error.entry.result, kindOf(error)]), [
    [3, "not keeping u"],
    [1, "not confirmed"],
    [2, "not confirmed"],
    [4, "not keeping u"],
  ]);
  for (const confirm of confirmations) confirm();
  await sleep();
  users.run(() => 5);
  confirmations[2]();
  await bus.drain();
  assert.equal(errors.length, 4);
});

test("stores of your own may use an advised object, long after append was called", async () => {
  const { bus, users } = setUp();
  const saved = [];
  const repository = aspect({ save: (entry) => void saved.push(entry.method) }, { bus });
  const append = (entry) => sleep(1).then(() => saved.length < 20 && repository.save(entry));
  auditCalls(bus, { store: { append } });
  auditCalls(bus, { store: { append } });
  users.run(() => 1);
  await bus.drain();
  assert.deepEqual(saved, ["run", "run"]);
});

test("the records that wait for one store share a bounded memory, and free it as they go", async () => {
  const { bus, users, errors } = setUp();
  const confirmations = [];
  const store = { append: () => new Promise((confirm) => confirmations.push(confirm)) };
  const limits = { maxStringLength: Infinity, maxTotalLength: Infinity };
  auditCalls(bus, { store, ...limits });
  bus.on("note.*", auditListener({ store, ...limits }));
  // Each is counted as 16 MiB, of at most 512.
  const long = ".".repeat(4 * 2 ** 20);
  while (!errors.length && confirmations.length <= 32) await sleep(users.run(() => long) && 0);
  const held = confirmations.length;
  bus.emit("note.taken", long);
  await sleep();
  assert.deepEqual(errors.map(({ entry }) => entry.result ?? entry.payload), [long, long]);
  assert.match(errors[1].message, /not keeping up.* \d+ MiB of memory/);
  confirmations[0]();
  await sleep();
  bus.emit("note.taken", long);
  for (const confirm of confirmations) confirm();
  await bus.drain();
  assert.deepEqual([confirmations.length, errors.length], [held + 1, 2]);
});

test("a waiting record keeps neither the live values alive, nor the error that reported it", async () => {
  const references = [];
  const bus = createBus({ onError: (error) => void references.push(new WeakRef(error)) });
  const confirmations = [];
  const store = { append: () => new Promise((confirm) => confirmations.push(confirm)) };
  const watched = (value) => (references.push(new WeakRef(value)), value);
  auditCalls(bus, { store, timeoutMs: 10 });
  bus.on("**", auditListener({ store }));
  aspect({ run: (value) => [value] }, { bus }).run(watched({}));
  bus.emit("note.taken", watched({}));
  while (references.length < 3) await sleep(5);
  try {
    for (const reference of references) assert.ok(await isCollected(reference));
  } finally {
    for (const confirm of confirmations) confirm();
  }
});

test("a user's store gets every field of a call, as undefined where it does not apply", async () => {
  const { bus, users } = setUp();
  const entries = [];
  auditCalls(bus, { store: { append: (entry) => entries.push(entry) } });
  users.run(() => {});
  await bus.drain();
  assert.equal(
    Object.keys(entries[0]).join(),
    "id,time,actor,context,subjects,name,method,args,outcome,result,error,durationMs,changes,changesError",
  );
  assert.equal(entries[0].actor, undefined);
});
