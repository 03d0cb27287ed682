import assert from "node:assert/strict";
import { test } from "node:test";
import { types } from "node:util";
import { runInNewContext } from "node:vm";
import { after, aspect, onCall } from "callweave";
import { sleep } from "../support/runtime.ts";

/** Advises `run` with two observing layers and a listener, and collects the outcomes. */
function watch(run) {
  const service = aspect({ run });
  const outcomes = [];
  after(service, "run", () => {});
  after(service, "run", (_, outcome) => outcomes.push(outcome));
  onCall(service, "run", { return() {} });
  return { service, outcomes };
}

test("a promise keeps its extra members", async () => {
  const { service, outcomes } = watch(() =>
    Object.defineProperty(Object.assign(Promise.resolve(1), { pid: 7 }), "kill", {
      value() {
        return this.pid;
      },
    })
  );
  const child = service.run();
  assert.ok(child instanceof Promise && types.isPromise(child));
  assert.deepEqual([child.pid, child.kill()], [7, 7]);
  await sleep();
  assert.deepEqual(outcomes, [{ ok: true, value: 1 }]);
  assert.equal(await child.finally(() => {}), 1);
});

test("a promise keeps its subclass's methods and private state", async () => {
  class Task extends Promise {
    #label = "none";
    label(text) {
      return text ? (this.#label = text, this) : this.#label;
    }
  }
  const task = watch(() => Task.resolve(1).label("mine")).service.run();
  assert.ok(task instanceof Task && task.constructor === Task && task.then() instanceof Task);
  assert.equal(task.label(), "mine");
  assert.equal(task.label("other"), task);
  assert.equal(await task, 1);
});

test("a promise of another realm is followed once it is awaited", async () => {
  const { service, outcomes } = watch(() => runInNewContext("Promise.resolve(1)"));
  assert.equal(await service.run(), 1);
  assert.deepEqual(outcomes, [{ ok: true, value: 1 }]);
});

test("a promise of another realm, as Node's are under Jest, is followed though nobody awaits it", async () => {
  const task = "(class Task extends Promise { pid = 7 }).resolve(1)";
  for (const [source, pid] of [["Promise.resolve(1)"], [task, 7]]) {
    const { service, outcomes } = watch(() => runInNewContext(source));
    const promise = service.run();
    await sleep();
    assert.deepEqual(outcomes, [{ ok: true, value: 1 }]);
    assert.deepEqual([types.isPromise(promise), promise.pid, await promise], [true, pid, 1]);
  }
});

test("a thenable that only looks like the engine's promise is not started", async () => {
  const then = () => assert.fail("started");
  const lookalikes = [then, then.bind(null), new Proxy(then, {})].map((then) =>
    Object.create({ then, [Symbol.toStringTag]: "Promise" })
  );
  const lazy = runInNewContext("new (class extends Promise { then() { start() } })(() => {})", {
    start: then,
  });
  // Bun's shell is a lazy promise whose `then` is built in.
  const shell = globalThis.Bun ? [globalThis.Bun.$`true`] : [];
  for (const thenable of [...lookalikes, lazy, ...shell]) {
    const { service, outcomes } = watch(() => thenable);
    service.run();
    await sleep(5);
    assert.deepEqual(outcomes, []);
  }
});

test("a lazy thenable runs once, when it is awaited, and is reported then", async () => {
  let runs = 0;
  const bare = () => Object.freeze({ then: (resolve) => void resolve(++runs) });
  class LazyPromise extends Promise {
    then(...handlers) {
      return Promise.resolve(++runs).then(...handlers);
    }
  }
  for (const make of [bare, () => new LazyPromise(() => {})]) {
    runs = 0;
    const { service, outcomes } = watch(make);
    const query = service.run();
    await sleep();
    assert.deepEqual([runs, outcomes], [0, []]);
    assert.equal(await query, 1);
    assert.equal(await query, 2, "awaited again, it does what it would do unadvised");
    assert.deepEqual(outcomes, [{ ok: true, value: 1 }]);
  }
});

test("a lazy query is reported through catch, and through a method that starts it", async () => {
  const { service, outcomes } = watch(() => ({
    exec: () => Promise.reject("down"),
    then(...handlers) {
      return this.exec().then(...handlers);
    },
    catch(handler) {
      return this.exec().catch(handler);
    },
  }));
  assert.equal(await service.run().catch((error) => error), "down");
  assert.equal(await service.run().exec().catch((error) => error), "down");
  assert.deepEqual(outcomes, [{ ok: false, error: "down" }, { ok: false, error: "down" }]);
});

test("a generator's call ends when it is exhausted, left or fails", () => {
  const { service, outcomes } = watch(function* (error) {
    const sent = yield 1;
    if (error) throw error;
    return sent;
  });
  const generator = service.run();
  assert.deepEqual([generator.next(), outcomes], [{ value: 1, done: false }, []]);
  assert.deepEqual(generator.next("sent"), { value: "sent", done: true });
  generator.next();
  for (const _ of service.run()) break;
  assert.throws(() => [...service.run("bad")]);
  assert.throws(() => service.run().throw("outside"));
  assert.deepEqual(outcomes, [
    { ok: true, value: "sent" },
    { ok: true, value: undefined },
    { ok: false, error: "bad" },
    { ok: false, error: "outside" },
  ]);
  assert.deepEqual([Object.keys(generator), `${generator}`], [[], "[object Generator]"]);
});

test("an async generator's call ends with its iteration, and waits for after-advice", async () => {
  const log = [];
  const service = aspect({
    async *run(error) {
      yield 1;
      if (error) throw error;
      return "end";
    },
  });
  after(service, "run", (_, outcome) => sleep().then(() => log.push(outcome)));
  for await (const item of service.run()) log.push(item);
  await assert.rejects(async () => {
    for await (const item of service.run("bad")) log.push(item);
  });
  assert.deepEqual(log, [1, { ok: true, value: "end" }, 1, { ok: false, error: "bad" }]);
});

test("a result that throws at unknown keys is a plain result", () => {
  const strict = new Proxy({}, { get: (_, key) => assert.fail(String(key)) });
  const { service, outcomes } = watch(() => strict);
  assert.ok(service.run() === strict && outcomes[0].value === strict);
});

test("a promise keeps a method under a symbol", () => {
  const make = () => Object.assign(Promise.resolve(), { [Symbol.iterator]: () => [1].values() });
  assert.deepEqual([...watch(make).service.run()], [1]);
});
