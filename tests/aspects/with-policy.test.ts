import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { aspect } from "callweave";
import { currentSignal, VetoError, withPolicy } from "callweave/aspects";
import { currentContext, withContext } from "callweave/context";
import { use } from "callweave/decorators";
import * as cockatiel from "cockatiel";
import { sleep } from "../support/runtime.ts";

const { bulkhead, circuitBreaker, ConsecutiveBreaker, handleAll, retry, timeout, wrap } = cockatiel;
const under = (policy, run, options) => aspect({ run }, { use: [withPolicy(policy, options)] }).run;
const untilAborted = async () => {
  await once(currentSignal(), "abort");
  throw new Error("stopped");
};

test("each attempt gets a signal of its own, which a timeout aborts", async () => {
  const signals = [];
  const policy = wrap(retry(handleAll, { maxAttempts: 2 }), timeout(5, "optimistic"));
  const run = under(policy, async () => signals.push(currentSignal()) < 3 ? untilAborted() : "ok");
  assert.equal(await run(), "ok");
  assert.equal(new Set(signals).size, 3);
  assert.equal(currentSignal(), undefined);
});

test("an outer timeout reaches a method under an inner policy", async () => {
  const inner = under(timeout(60_000, "optimistic"), untilAborted);
  await assert.rejects(under(timeout(5, "optimistic"), async () => inner())(), /stopped/);
  await assert.rejects(under(timeout(5, "aggressive"), untilAborted)(), /timed out|stopped/);
});

test("work that outlives a successful call does not inherit an aborted signal", async () => {
  let later;
  await under(
    timeout(60_000, "aggressive"),
    async () => void (later = sleep(1).then(currentSignal)),
  )();
  assert.equal(await later, undefined);
});

test("faults open a circuit, and expected errors neither do that nor are retried", async () => {
  const breaker = circuitBreaker(handleAll, {
    halfOpenAfter: 60_000,
    breaker: new ConsecutiveBreaker(2),
  });
  let calls = 0;
  const run = under(wrap(retry(handleAll, { maxAttempts: 3 }), breaker), async (error) => {
    calls++;
    throw error;
  });
  for (let round = 0; round < 3; round++) await assert.rejects(run(new VetoError()), VetoError);
  assert.equal(calls, 3);
  await assert.rejects(run(new Error("down")), cockatiel.BrokenCircuitError);
  assert.equal(calls, 5);
});

test("an expected error gets past a result filter, and isExpected hands it to the policy", async () => {
  let calls = 0;
  const refuse = async () => {
    calls++;
    throw new VetoError();
  };
  const whenEmpty = cockatiel.handleAll.orWhenResult((page) => !page.items.length);
  await assert.rejects(under(retry(whenEmpty, { maxAttempts: 2 }), refuse)(), VetoError);
  assert.equal(calls, 1);
  const options = { isExpected: () => false };
  await assert.rejects(under(retry(handleAll, { maxAttempts: 2 }), refuse, options)(), VetoError);
  assert.equal(calls, 4);
});

test("a call that a bulkhead has queued keeps its own context", async () => {
  const run = under(bulkhead(1, 5), async () => (await sleep(1), currentContext().actor));
  const actors = ["a", "b", "c"];
  assert.deepEqual(await Promise.all(actors.map((actor) => withContext({ actor }, run))), actors);
});

test("by default a method that is not declared async is left alone", async () => {
  const policy = cockatiel.fallback(handleAll, "spare");
  assert.equal(under(policy, () => 1)(), 1);
  assert.equal(await under(policy, () => Promise.reject(), { pointcut: "run" })(), "spare");
  assert.throws(() => withPolicy(handleAll), /must have an execute\(\) method/);
});

test("with no pointcut, a plain method that returns a promise is refused, and not run again", async () => {
  const policy = retry(handleAll, { maxAttempts: 2 });
  const refusal = /Cannot apply a policy to Object.run: it is not declared async. Declare it async/;
  const lazy = { then: () => assert.fail("started") };
  for (const make of [() => Promise.reject(new Error("Busy")), () => lazy]) {
    let runs = 0;
    const run = under(policy, () => (runs++, make()));
    assert.throws(run, refusal);
    assert.throws(run, refusal);
    assert.equal(runs, 1);
  }
  let tries = 0;
  const flaky = () => ++tries < 3 ? Promise.reject(new Error("Busy")) : Promise.resolve(tries);
  assert.equal(await under(policy, flaky, { pointcut: "run" })(), 3);
});

test("@use with no pointcut retries an async method, and refuses any other", async () => {
  const retrying = withPolicy(retry(handleAll, { maxAttempts: 2 }));
  let tries = 0;
  class Rates {
    @use(retrying)
    async latest() {
      return ++tries % 3 ? assert.fail("Busy") : tries;
    }
    @use(retrying)
    plain() {
      assert.fail("ran");
    }
  }
  for (const rates of [new Rates(), aspect(new Rates())]) {
    assert.equal(await rates.latest() % 3, 0);
    assert.throws(() => rates.plain(), /Rates.plain: it is not declared async/);
  }
});
