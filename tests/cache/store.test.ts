import assert from "node:assert/strict";
import { test } from "node:test";
import { format } from "node:util";
import Keyv from "keyv";
import { withContext } from "callweave/context";
import { gatedService, onKeyv, serviceOn, started, until, withClock } from "./support.ts";

/** Each call gives what another process would have: its own Keyv on the same data. */
const sharing = (data) => ({ ...onKeyv(new Keyv({ store: data })), scope: () => "all" });

test("no argument, actor or scope is in a store in clear, and all but one key expire", async () => {
  const data = new Map();
  const { service } = serviceOn({ ...sharing(data), scope: () => "tenant-9" }, () => true);
  await withContext({ actor: "ada@example.com" }, () => service.find("hunter2", "swordfish"));
  await service.save("hunter2");
  assert.doesNotMatch(JSON.stringify([...data]), /hunter2|swordfish|ada@|tenant-9/);
  for (const [key, text] of data) {
    assert.match(key, /^keyv:cached:(?:all|(?:group|result):[\da-f]{64})$/);
    assert.equal(JSON.parse(text).expires === undefined, key.endsWith(":all"));
  }
});

test("processes with one scope share results and evictions", async () => {
  const data = new Map();
  let name = "old";
  const [first, second] = [1, 2].map(() => serviceOn(sharing(data), () => name));
  await first.service.find(1);
  name = "new";
  assert.equal(await second.service.find(1), "old");
  await second.service.save(1);
  assert.deepEqual([await first.service.find(1), second.runs.length], ["new", 0]);
});

test("another process's eviction outdates a running call", async () => {
  const data = new Map();
  const options = sharing(data);
  const { service, gates } = gatedService(options);
  const [early] = await started(options, () => [service.find(1)]);
  await gatedService(sharing(data)).service.save(1);
  const [late] = await started(options, () => [service.find(1)]);
  gates[0].open("old");
  await early;
  const [later] = await started(options, () => [service.find(1)]);
  gates[1].open("new");
  assert.deepEqual([await late, await later, gates.length], ["new", "new", 2]);
});

test("a store that loses or damages any one key never gives a stale result", async () => {
  const damages = [undefined, "", "{", "null", '{"version":3}', 7];
  for (const part of [":all", ":group:", ":result:"]) {
    for (const damage of damages) {
      const data = new Map();
      const store = { get: (key) => data.get(key), set: (key, text) => data.set(key, text) };
      let name = "old";
      const { service, cache, runs } = serviceOn(onKeyv(store), () => name);
      await service.find(1);
      name = "new";
      await (part === ":all" ? cache.clear() : service.save(1));
      for (const key of data.keys()) if (key.includes(part)) data.set(key, damage);
      const names = [await service.find(1), await service.find(1)];
      assert.deepEqual([names, runs.length], [["new", "new"], 2]);
    }
  }
});

/** The data behind a Keyv, whose methods do what `fault` does while that is set. */
function faultyData() {
  const map = new Map();
  const data = { fault: undefined, uses: 0 };
  for (const name of ["get", "set", "delete", "clear"]) {
    data[name] = (...args) => (data.uses++, data.fault ? data.fault() : map[name](...args));
  }
  return data;
}

for (const throwOnErrors of [false, true]) {
  test(`a failed eviction is reported and made up for (throwOnErrors: ${throwOnErrors})`, async () => {
    const data = faultyData();
    const keyv = new Keyv({ store: data, throwOnErrors }).on("error", () => {});
    let name = "old";
    const { service, runs, errors } = serviceOn(onKeyv(keyv), () => name, () => name = "new");
    await service.find(1);
    data.fault = () => Promise.reject(new Error("Down"));
    assert.deepEqual([await service.save(1), await service.find(1)], ["new", "new"]);
    assert.deepEqual(errors.map(({ message }) => message), [
      'Cannot evict from the store of the cache "cached"',
      'Cannot read the store of the cache "cached"',
    ]);
    data.fault = undefined;
    const names = [await service.find(1), await service.find(1)];
    assert.deepEqual([names, runs.length], [["new", "new"], 3]);
  });
}

test("a store that hangs is given up and left to rest, and calls still share a running call", () =>
  withClock(async (pass) => {
    const data = faultyData();
    data.fault = () => new Promise(() => {});
    const options = { store: new Keyv({ store: data }), timeoutMs: 5 };
    const { service, runs, errors } = serviceOn(options, () => "Ada");
    assert.equal(await service.find(1), "Ada");
    assert.equal(errors[0].cause.message, "The store gave no answer in 5 ms");
    assert.deepEqual(await Promise.all([service.find(1), service.find(1)]), ["Ada", "Ada"]);
    assert.deepEqual([runs.length, errors.length], [2, 1]);
    pass(5000);
    await service.find(1);
    await service.save(1);
    assert.equal(errors.length, 3);
  }));

test("a result that the store cannot take still reaches its caller", async () => {
  const store = new Keyv();
  const set = store.set.bind(store);
  store.set = (key, ...rest) => key.includes(":result:") ? assert.fail("Full") : set(key, ...rest);
  const { service, errors } = serviceOn(onKeyv(store), () => "Ada");
  assert.equal(await service.find(1), "Ada");
  assert.match(errors[0].message, /^Cannot write to the store/);
});

test("the default report is brief and rare, and an onError that throws fails no call", async () => {
  const store = { get: () => assert.fail("redis://:hunter2@cache"), set() {} };
  const [real, lines] = [console.error, []];
  console.error = (...line) => lines.push(line);
  try {
    const { service } = serviceOn({ ...onKeyv(store), onError: undefined }, () => 1);
    await service.find(1);
    await service.find(2);
    const failing = serviceOn({
      ...onKeyv(store),
      onError: ({ cause }) => {
        throw cause;
      },
    }, () => 1);
    assert.equal(await failing.service.find(1), 1);
  } finally {
    console.error = real;
  }
  assert.equal(lines.length, 2);
  assert.doesNotMatch(format(...lines[1]), /hunter2/);
  assert.deepEqual(lines[0], [
    'callweave: Cannot read the store of the cache "cached". Give the cache an onError to see why',
  ]);
});

test("a Keyv in memory is bounded, and what is in use stays", async () => {
  const data = new Map([["mine", 1]]);
  const options = { ...onKeyv(new Keyv({ store: data })), maxEntries: 10 };
  const { service, runs } = serviceOn(options, (id) => id);
  for (let id = 1; id <= 100; id++) {
    await service.find(id);
    await service.find(0);
    await service.save(-id);
  }
  assert.deepEqual([data.size, data.get("mine"), runs.length], [22, 1, 101]);
});

test("a write that a store loses in silence is noticed, and made good with no further call", async () => {
  const data = new Map();
  let [name, isLosing] = ["old", false];
  const store = {
    get: (key) => data.get(key),
    set: (key, text) => void (isLosing || data.set(key, text)),
  };
  const [reader, writer] = [1, 2].map(() =>
    serviceOn({ ...onKeyv(store), scope: () => 1 }, () => name)
  );
  await reader.service.find(1);
  [name, isLosing] = ["new", true];
  await writer.service.save(1);
  assert.equal(writer.errors[0].cause.message, "The store lost a write");
  const token = data.get("cached:all");
  isLosing = false;
  await until(() => data.get("cached:all") !== token);
  assert.equal(await reader.service.find(1), "new");
});
