import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import { advise } from "callweave";
import { currentSignal, withPolicy } from "callweave/aspects";
import fc from "fast-check";
import { runProgram, runtime } from "../support/runtime.ts";
import { gate, gatedService, serviceOn, started, testOnEach, until, withClock } from "./support.ts";

testOnEach("concurrent calls run the method once", async (options) => {
  const { service, gates } = gatedService(options);
  const calls = await started(options, () => Array.from({ length: 20 }, () => service.find(1)));
  gates[0].open("Ada");
  assert.deepEqual(await Promise.all(calls), Array(20).fill("Ada"));
  assert.equal(gates.length, 1);
});

testOnEach("a rejection reaches those who wait, and is not kept", async (options) => {
  const { service, gates } = gatedService(options);
  const calls = await started(options, () => [service.find(1), service.find(1)]);
  const failure = new Error("Down");
  gates[0].fail(failure);
  for (const call of calls) await assert.rejects(call, (error) => error === failure);
  const [again] = await started(options, () => [service.find(1)]);
  gates[1].open("Ada");
  assert.equal(await again, "Ada");
});

testOnEach(
  "a running call that an eviction overtakes is neither joined nor kept",
  async (options) => {
    for (const [id, order] of [[1, [0, 1]], [2, [1, 0]]]) {
      const { service, gates } = gatedService(options);
      const calls = await started(options, () => [service.find(id)]);
      await service.save(id);
      calls.push(...await started(options, () => [service.find(id)]));
      for (const index of order) {
        gates[index].open(index ? "new" : "old");
        assert.equal(await calls[index], index ? "new" : "old");
      }
      assert.deepEqual([await service.find(id), gates.length], ["new", 2]);
    }
  },
);

testOnEach("a running call outlasts the eviction of another id", async (options) => {
  const { service, gates } = gatedService(options);
  const [call] = await started(options, () => [service.find(1)]);
  await service.save(2);
  gates[0].open("Ada");
  await call;
  assert.deepEqual([await service.find(1), gates.length], ["Ada", 1]);
});

test("a running call is outdated by an eviction that thousands have followed", async () => {
  const { service, gates } = gatedService({});
  const call = service.find(0);
  for (let id = 0; id < 1500; id++) await service.save(id);
  gates[0].open("old");
  await call;
  service.find(0);
  assert.equal(gates.length, 2);
});

testOnEach("a call on the same key from within does not wait for itself", async (options) => {
  let tries = 0;
  const { service } = serviceOn({ ...options, maxWaitMs: 2 ** 30 }, async (id) => {
    await null;
    if (id === "other") return await service.find(1);
    return ++tries < 3 ? await service.find(tries === 1 ? 1 : "other") : "Ada";
  });
  assert.deepEqual([await service.find(1), await service.find(1), tries], ["Ada", "Ada", 3]);
});

testOnEach("a running call that hangs holds others up for maxWaitMs only", async (options) => {
  const { service, gates } = gatedService({ ...options, maxWaitMs: 5 });
  await started(options, () => [service.find(1)]);
  const second = service.find(1);
  await until(() => gates.length === 2);
  gates[1].open("Ada");
  assert.deepEqual([await second, await service.find(1)], ["Ada", "Ada"]);
});

testOnEach("the abort of the caller who leads fails nobody else", async (options) => {
  for (const giveUp of [(run) => run.fail(new Error("Stopped")), (run) => run.open("half")]) {
    const { service, gates } = gatedService(options);
    const [leader, other] = [new AbortController(), new AbortController()];
    await started(options, () => [service.find(1, { signal: leader.signal })]);
    const find = () => service.find(1, { signal: other.signal });
    const others = await started(options, () => [find(), find()]);
    leader.abort();
    giveUp(gates[0]);
    await until(() => gates.length === 2);
    gates[1].open("Ada");
    assert.deepEqual(await Promise.all(others), ["Ada", "Ada"]);
    assert.deepEqual(getEventListeners(other.signal, "abort"), []);
  }
});

test("a signal counts wherever it is among the arguments", async () => {
  const places = [
    (abortSignal) => ({ abortSignal }),
    (signal) => ({ request: [{ signal }] }),
    (signal) => new Map([["stop", new Set([signal])]]),
  ];
  for (const place of places) {
    const { service, gates } = gatedService({});
    const leader = new AbortController();
    const calls = [leader, new AbortController()].map(({ signal }) => service.find(place(signal)));
    leader.abort();
    gates[0].open("half");
    await calls[0];
    gates[1]?.open("whole");
    assert.equal(await calls[1], "whole");
  }
});

test("with a key, the signal of a Request counts, and a cycle or strict proxy does no harm", async () => {
  const { service, gates } = gatedService({ key: () => "same" });
  const [leader, cycle] = [new AbortController(), {}];
  Object.assign(cycle, { cycle, strict: new Proxy({}, { get: () => assert.fail() }) });
  service.find(new Request("http://localhost/", { signal: leader.signal }), cycle);
  leader.abort();
  service.find();
  assert.equal(gates.length, 2);
});

test("promises are slowed only while a method runs", { skip: runtime !== "node" }, async () => {
  const { stdout, stderr } = await runProgram("tests/cache/fixtures/idle.ts");
  assert.deepEqual({ stdout, stderr }, { stdout: "false false\n", stderr: "" });
});

testOnEach("a caller who waits can abort, and the method goes on", async (options) => {
  const { service, gates } = gatedService(options);
  const controller = new AbortController();
  const [first] = await started(options, () => [service.find(new AbortController().signal)]);
  const [second] = await started(options, () => [service.find(controller.signal)]);
  controller.abort(new Error("Gone"));
  await assert.rejects(second, /Gone/);
  await assert.rejects(service.find(controller.signal), /Gone/);
  gates[0].open("Ada");
  assert.deepEqual([await first, gates.length], ["Ada", 1]);
});

test("the signal of a policy is one caller's too", async () => {
  const { service, runs } = serviceOn({}, () => {
    if (runs.length > 1) return "Ada";
    const { promise, fail } = gate();
    currentSignal().addEventListener("abort", () => fail(new Error("Timed out")));
    return promise;
  });
  const controllers = [];
  const execute = (work) => work(controllers[controllers.push(new AbortController()) - 1]);
  advise(service, withPolicy({ execute }));
  const [first, second] = [service.find(), service.find()];
  controllers[0].abort();
  await assert.rejects(first, /Timed out/);
  assert.equal(await second, "Ada");
});

test("a running call that hangs is given up even where every waiter aborts first", () =>
  withClock(async (pass) => {
    const { service, gates } = gatedService({});
    service.find(new AbortController().signal);
    pass(29_999);
    await assert.rejects(service.find(AbortSignal.abort()), { name: "AbortError" });
    pass(1);
    service.find(new AbortController().signal);
    assert.equal(gates.length, 2);
  }));

test("nobody joins a running call whose caller has aborted, though it runs on", () => {
  const { service, gates } = gatedService({});
  const controller = new AbortController();
  service.find(controller.signal);
  controller.abort();
  service.find(new AbortController().signal);
  assert.equal(gates.length, 2);
});

testOnEach(
  "calls that need each other do not wait for each other, in a ring of any size",
  (options) =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.nat(5), { minLength: 1, maxLength: 6 }), async (needs) => {
        const [seen, allBegun] = [new Set(), gate()];
        const { service } = serviceOn({ ...options, maxWaitMs: 2 ** 30 }, async (id) => {
          if (seen.has(id)) return id;
          if (seen.add(id).size === needs.length) allBegun.open();
          await allBegun.promise;
          await service.find(needs[id] % needs.length);
          return id;
        });
        const ids = [...needs.keys()];
        assert.deepEqual(await Promise.all(ids.map((id) => service.find(id))), ids);
      }),
      { seed: 7, numRuns: 40, examples: [[[1, 0]]] },
    ),
);

test("two calls that need a third still run it once", async () => {
  const { service, runs } = serviceOn({}, async (id) => (await null, id && await service.find(0)));
  await Promise.all([service.find(1), service.find(2)]);
  assert.deepEqual(runs, [[1], [2], [0]]);
});
