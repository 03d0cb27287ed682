import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { after, afterReturning, afterThrowing, around, aspect, before, onCall } from "callweave";
import { runProgram, sleep } from "../support/runtime.ts";

const fail = () => {
  throw new Error("from advice");
};

test("after-advice and end events wait for a promise, declared async or not", async () => {
  const log = [];
  const service = aspect({
    declared: async () => (await sleep(), 1),
    plain: () => sleep().then(() => 2),
  });
  afterReturning(service, "*", (_, result) => log.push(`advice ${result}`));
  onCall(service, "*", { return: ({ result }) => log.push(`event ${result}`) });
  const running = [service.declared(), service.plain()];
  assert.deepEqual(log, []);
  assert.deepEqual(await Promise.all(running), [1, 2]);
  assert.deepEqual(log.sort(), ["advice 1", "advice 2", "event 1", "event 2"]);
});

test("an async method still starts at once, and a sync one stays sync", () => {
  let started = false;
  const service = aspect({ run: async () => started = true, value: () => 1 });
  before(service, "*", () => {});
  after(service, "*", async () => {});
  service.run();
  assert.ok(started);
  assert.equal(service.value(), 1);
});

test("an async guard really guards", async () => {
  const ran = [];
  const service = aspect({
    declared: async (id) => ran.push(id),
    plain: (id) => Promise.resolve(ran.push(id)),
  });
  before(service, "*", async ({ args: [id] }) => {
    await sleep();
    if (id < 0) throw new Error("denied");
  });
  await assert.rejects(service.declared(-1), /denied/);
  await assert.rejects(service.plain(-2), /denied/);
  await service.declared(3);
  assert.deepEqual(ran, [3]);
});

test("on an async call, a promise from after-advice is awaited", async () => {
  for (const add of [after, afterReturning, afterThrowing]) {
    let finished = false;
    const service = aspect({
      run: () => add === afterThrowing ? Promise.reject(0) : Promise.resolve(),
    });
    add(service, "run", () => sleep().then(() => finished = true));
    await service.run().catch(() => {});
    assert.ok(finished, add.name);
    add(service, "run", () => sleep().then(fail), { order: -1 });
    await assert.rejects(service.run(), /from advice/);
  }
});

test("a method declared async rejects and never throws", async () => {
  for (const add of [before, around, after, afterReturning]) {
    const service = aspect({ async run() {} });
    add(service, "run", fail);
    await assert.rejects(service.run(), /from advice/);
  }
  const service = aspect({ async run() {} });
  before(service, () => fail, () => {});
  await assert.rejects(service.run(), /from advice/);
});

test("on an async method, proceed gives a promise, and so does a value from around", async () => {
  const service = aspect({ async run() {} });
  around(service, "run", (_, proceed) => proceed().catch(() => "recovered"));
  const undo = before(service, "run", fail);
  assert.equal(await service.run(), "recovered");
  undo();
  around(service, "run", () => "cached", { order: -1 });
  assert.equal(await service.run().then((value) => value), "cached");
});

test("the very error propagates, falsy ones included", async () => {
  for (const thrown of [new Error("x"), undefined, null, 0, "", false]) {
    const service = aspect({
      now() {
        throw thrown;
      },
      later: () => Promise.reject(thrown),
    });
    const seen = [];
    after(service, "*", (_, outcome) => seen.push(outcome.ok));
    onCall(service, "*", { throw: ({ error }) => seen.push(error) });
    assert.throws(() => service.now(), (error) => error === thrown);
    assert.equal(await service.later().then(() => "resolved", (error) => error), thrown);
    assert.deepEqual(seen, [false, thrown, false, thrown]);
  }
});

test("an ignored rejection is unhandled exactly once, and a caught one never", async () => {
  const { stdout, stderr } = await runProgram("tests/core/fixtures/rejections.ts");
  assert.equal(stderr, "");
  assert.deepEqual(JSON.parse(stdout), [
    "declared ignored",
    "extended ignored",
    "plain ignored",
    "subclass ignored",
  ]);
});

test("the stack of an error names the async callers that it names without advice", async () => {
  const waysToWatch = [
    (service) => service,
    (service) => after(service, "run", () => {}),
    (service) => onCall(service, "run", { throw() {} }),
    (service) => before(service, "run", async () => {}),
    (service) => around(service, "run", (_, proceed) => proceed()),
  ];
  const target = {
    async run() {
      await sleep();
      throw new Error("failed");
    },
  };
  async function namesItsCaller(service) {
    async function checkout() {
      await service.run();
    }
    try {
      await checkout();
    } catch ({ stack }) {
      return stack.includes("checkout");
    }
  }
  assert.ok(await namesItsCaller(target));
  for (const watch of waysToWatch) {
    const service = aspect(target);
    watch(service);
    assert.ok(await namesItsCaller(service), String(watch));
  }
});

test("a run of before and after advice does what the same layers do one by one", async () => {
  const manner = fc.constantFrom(undefined, "passes", "throws", "resolves", "rejects");
  const layer = fc.record({
    before: manner,
    afterReturning: manner,
    afterThrowing: manner,
    after: manner,
  })
    .filter((kinds) => Object.values(kinds).some(Boolean));
  async function play(layers, outcome, isSeparated) {
    const log = [];
    const acting = (label, how) =>
      how && ((_, seen) => {
        log.push([label, seen]);
        if (how === "throws") throw label;
        if (how === "rejects") return Promise.reject(label);
        if (how === "resolves") return Promise.resolve().then(() => log.push(`${label} done`));
      });
    const use = layers.flatMap((kinds, index) => [
      Object.fromEntries(
        Object.entries(kinds).map(([kind, how]) => [kind, acting(kind + index, how)]),
      ),
      ...isSeparated ? [{ around: (_, proceed) => proceed() }] : [],
    ]);
    const service = aspect({ run: async () => acting("method", outcome)() }, { use });
    return [await service.run().catch((error) => ({ error })), log];
  }
  await fc.assert(
    fc.asyncProperty(
      fc.array(layer, { maxLength: 4 }),
      fc.constantFrom("passes", "throws"),
      async (layers, outcome) => {
        assert.deepEqual(await play(layers, outcome, false), await play(layers, outcome, true));
      },
    ),
    { seed: 6, numRuns: 500 },
  );
});
