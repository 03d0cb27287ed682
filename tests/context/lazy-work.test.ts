import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import Bluebird from "bluebird";
import { after, aspect } from "callweave";
import { currentContext, setActor, withContext } from "callweave/context";
import { isCollected, sleep } from "../support/runtime.ts";

const actor = () => currentContext().actor;
const as = (name, work) => withContext({ actor: name }, work);

function* actors(seen = []) {
  try {
    for (;;) yield actor();
  } catch {
    yield actor();
  } finally {
    seen.push(actor());
  }
}

async function* slowActors(seen = []) {
  try {
    for (;;) yield [actor(), await sleep().then(actor), actor()].join();
  } finally {
    seen.push(actor());
  }
}

class Query {
  #read = actor;
  then(onValue, onError) {
    return Promise.resolve(this.#read()).then(onValue, onError);
  }
}

test("a generator keeps the context at each step and as it ends, and its consumer its own", () => {
  const seen = [];
  const generator = as("ada", () => actors(seen));
  as("bob", () => {
    for (const each of generator) {
      if (seen.push(each, actor()) === 4) break;
    }
  });
  assert.deepEqual(seen, ["ada", "bob", "ada", "bob", "ada"]);
  const thrownInto = as("ada", actors);
  assert.deepEqual([thrownInto.next().value, thrownInto.throw(new Error()).value], ["ada", "ada"]);
});

test("so does an async generator, also when steps are asked for all at once", async () => {
  const seen = [];
  const generator = as("ada", () => slowActors(seen));
  const steps = await Promise.all(["bob", "eve"].map((name) => as(name, () => generator.next())));
  assert.deepEqual(steps.map(({ value }) => value), ["ada,ada,ada", "ada,ada,ada"]);
  for await (const each of generator) {
    seen.push(each, actor());
    break;
  }
  assert.deepEqual(seen, ["ada,ada,ada", undefined, "ada"]);
});

test("the innermost context counts, and an actor that is set later", async () => {
  assert.equal(as("outer", () => as("inner", actors)).next().value, "inner");
  assert.equal(await as("outer", () => as("inner", () => new Query())), "inner");
  withContext({ requestId: "r1" }, () => {
    const generator = withContext({ tenant: 4 }, actors);
    setActor("ada");
    assert.equal(generator.next().value, "ada");
  });
});

test("the result of an advised method keeps the context too, and its advice runs once", async () => {
  const ended = [];
  const service = aspect({ find: () => new Query(), list: actors });
  after(service, "*", ({ method }) => void ended.push([method, actor()]));
  assert.equal(await as("ada", () => service.find()), "ada");
  const [first] = as("bob", () => service.list());
  assert.deepEqual([first, ...ended], ["bob", ["find", "ada"], ["list", "bob"]]);
});

test("a lazy promise and a query returned from an async function run in the context", async () => {
  class Lazy extends Promise {
    then(onValue) {
      return Promise.resolve(actor()).then(onValue);
    }
  }
  assert.equal(await as("ada", () => new Lazy(() => {})), "ada");
  assert.equal(await as("ada", async () => new Query()), "ada");
});

test("a query that is kept never runs in the context of an earlier or a parallel caller", async () => {
  const kept = new Query();
  assert.equal(await as("ada", () => kept), "ada");
  assert.equal(await kept, undefined);
  assert.equal(await as("bob", () => kept), "bob");
  const together = await Promise.all(["ada", "bob", "eve"].map((name) => as(name, () => kept)));
  assert.deepEqual(together, [undefined, undefined, undefined]);
});

test("a generator that two contexts return runs in the context of whoever steps it", () => {
  const kept = actors();
  const seen = ["ada", "bob", "eve"].map((name) => {
    const generator = as(name, () => kept);
    return as(name, () => generator.next().value);
  });
  assert.deepEqual(seen, ["ada", "bob", "eve"]);
});

test("a thenable's methods can still tell what they are given", async () => {
  class Missing extends Error {}
  const caught = (error) =>
    as("ada", () => Bluebird.reject(error)).catch(Missing, RangeError, () => "caught");
  assert.equal(await caught(new Missing()), "caught");
  await assert.rejects(caught(new TypeError("passed on")), /passed on/);
  const query = as("ada", () => ({ then() {}, exec: (callback) => callback.length }));
  assert.equal(query.exec((_error, _rows) => {}), 2);
});

test("what comes back is the very value, with the same keys, and nothing is started", async () => {
  const { proxy: revoked, revoke } = Proxy.revocable({}, {});
  revoke();
  const strict = new Proxy({}, { get: () => assert.fail("no such key") });
  for (const value of [revoked, strict, null, 0, () => {}, Object.freeze(actors())]) {
    assert.ok(as("ada", () => value) === value);
  }
  const unstarted = { then: () => assert.fail("started") };
  for (const value of [unstarted, new Query(), actors(), slowActors(), new Map().keys()]) {
    const keys = Object.keys(value);
    assert.ok(as("ada", () => value) === value);
    assert.deepEqual(Object.keys(value), keys);
  }
  for (
    const value of [Promise.resolve(), runInNewContext("Promise.resolve()"), [1], { next: () => 1 }]
  ) {
    const before = Object.getOwnPropertyDescriptors(value);
    assert.deepEqual(Object.getOwnPropertyDescriptors(as("ada", () => value)), before);
  }
  for (const query of [new Query(), { then: (onValue) => onValue() }]) {
    const before = Object.getOwnPropertyDescriptors(query);
    await as("ada", () => query);
    assert.deepEqual(Object.getOwnPropertyDescriptors(query), before);
  }
});

test("a nested context does not keep alive the values that it has replaced", async () => {
  let reference;
  const generator = withContext({ requestId: "r1", job: {} }, () => {
    reference = new WeakRef(currentContext().job);
    return withContext({ job: undefined, actor: "ada" }, actors);
  });
  assert.ok(await isCollected(reference));
  assert.equal(generator.next().value, "ada");
});

test("a query with methods of its own, as Prisma's has, is both followed and bound", async () => {
  const then = (onValue, onError) => Promise.resolve(actor()).then(onValue, onError);
  const service = aspect({ find: () => ({ then, catch() {} }) });
  const ended = [];
  after(service, "find", (_, { value }) => void ended.push(value));
  assert.deepEqual([await as("ada", () => service.find()), ended], ["ada", ["ada"]]);
});
