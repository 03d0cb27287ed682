import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { aspect } from "callweave";
import { callRecorder, flightRecorder, history } from "callweave/trace";
import { topLevel as currentFrame } from "../../src/aspects/trace/history/history-stack.ts";
import { isCollected, sleep } from "../support/runtime.ts";

const use = [history(), callRecorder({ maxCalls: 2 }), flightRecorder({ maxCalls: 2 })];

test("the program's own async storage is neither lost nor leaked", async () => {
  const storage = new AsyncLocalStorage();
  const service = aspect({ read: async () => (await sleep(), storage.getStore()) }, { use });
  const outside = () => [storage.getStore(), currentFrame()];
  const unrelated = sleep(1).then(outside);
  const request = (name) =>
    storage.run(name, async () => [await service.read(), await service.read(), storage.getStore()]);
  const requests = Promise.all([request("a"), request("b")]);
  assert.deepEqual(outside(), [undefined, undefined]);
  assert.deepEqual(await requests, [["a", "a", "a"], ["b", "b", "b"]]);
  assert.deepEqual([outside(), await unrelated], [[undefined, undefined], [undefined, undefined]]);
});

test("results pass as they are: a strict proxy, a builder, a promise with members", async () => {
  const strict = new Proxy({}, { get: () => assert.fail("no such key") });
  const it = aspect({
    echo: (value) => value,
    self() {
      return this;
    },
  }, { use });
  assert.ok(it.echo(strict) === strict);
  assert.equal(it.self(), it);
  const job = it.echo(Object.assign(Promise.resolve(1), { pid: 7 }));
  assert.deepEqual([job.pid, await job], [7, 1]);
});

test("a loop that schedules itself keeps none of its earlier frames", async () => {
  let first;
  let isStopped = false;
  await new Promise((ready) =>
    aspect({
      async poll(round) {
        first ??= new WeakRef(currentFrame());
        await sleep();
        if (round === 10) ready();
        if (!isStopped) this.poll(round + 1);
      },
    }, { inPlace: true, use }).poll(0)
  );
  try {
    assert.ok(await isCollected(first));
  } finally {
    isStopped = true;
  }
});
