import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { backoffMs } from "../../src/support/backoff.ts";
import { BatchWriter, firstBatch } from "../../src/support/batch-writer.ts";
import { ByteBudget } from "../../src/support/byte-budget.ts";
import { Mutex } from "../../src/support/mutex.ts";

const seed = 19;
const turn = () => new Promise(setImmediate);

test("a mutex runs tasks in order, and each caller hears first", async () => {
  const mutex = new Mutex();
  const seen = [];
  const task = (name, fails) => async () => {
    seen.push(`${name} starts`);
    await turn();
    if (fails) throw name;
    return name;
  };
  const all = Promise.all([
    mutex.run(task("a", true)).catch((name) => seen.push(`${name} failed`)),
    mutex.runEagerly(task("b", false)).then((name) => seen.push(`${name} ended`)),
    mutex.run(() => JSON.parse("{")).catch(({ name }) => seen.push(name)),
  ]);
  assert.deepEqual([seen, mutex.isIdle], [[], false]);
  await all;
  assert.deepEqual(seen, ["a starts", "a failed", "b starts", "b ended", "SyntaxError"]);
  assert.equal(mutex.isIdle, true);
  const eager = mutex.runEagerly(task("c", false));
  assert.equal(seen.at(-1), "c starts");
  assert.equal(await eager, "c");
});

test("a back-off doubles up to its limit, less its jitter", () => {
  const backoff = { firstMs: 50, maxMs: 300 };
  assert.deepEqual([1, 2, 3, 4, 5000].map((n) => backoffMs(backoff, n)), [50, 100, 200, 300, 300]);
  assert.equal(backoffMs({ firstMs: 0, maxMs: 300 }, 5000), 0);
  const spread = Array.from({ length: 100 }, () => backoffMs({ ...backoff, jitter: 0.25 }, 2));
  assert.ok(spread.every((ms) => ms >= 75 && ms <= 100) && new Set(spread).size > 1);
});

test("a budget refuses what has no room, but takes any one item when empty", () => {
  const budget = new ByteBudget(10);
  assert.deepEqual([6, 5, 4, 1].map((bytes) => budget.take(bytes)), [true, false, true, false]);
  budget.release(10);
  assert.deepEqual([budget.take(99), budget.take(1), budget.taken], [true, false, 99]);
});

function writerTo(destination) {
  const [stored, failed] = [[], []];
  const writer = new BatchWriter({
    maxItems: Infinity,
    maxBytes: Infinity,
    bytesOf: () => 1,
    write: (batch) => batch.length,
    onStored: (items) => stored.push(...items),
    onFailed: (items, cause) => failed.push(...items.map((item) => [item, cause])),
    ...destination,
  });
  return { writer, stored, failed };
}

test("a batch ends at maxItems, or with the item that reaches maxBytes", () => {
  const limits = { maxItems: 3, maxBytes: 10, bytesOf: (size) => size };
  assert.deepEqual(firstBatch([1, 1, 1, 1], limits), [1, 1, 1]);
  assert.deepEqual(firstBatch([6, 6, 6], limits), [6, 6]);
  assert.deepEqual(firstBatch([99, 1], limits), [99]);
});

test("items that arrive during a write share the next, inside one run", async () => {
  const batches = [];
  let runs = 0;
  const { writer } = writerTo({
    around: (writeAll) => (runs++, writeAll()),
    async write(batch) {
      if (batches.push(batch) === 1) { for (const item of [3, 4]) writer.add(item); }
      await turn();
      return batch.length;
    },
  });
  writer.add(1);
  writer.add(2);
  while (!writer.isIdle) await turn();
  assert.deepEqual([batches, runs], [[[1, 2], [3, 4]], 1]);
});

test("only bad items fail, the rest keep their order, and a task sees just those before it", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom("good", "good", "good", "bad", "task", "wait"), { maxLength: 40 }),
      fc.integer({ min: 1, max: 9 }),
      fc.integer({ min: 1, max: 9 }),
      async (steps, maxItems, takenAtOnce) => {
        const { writer, stored, failed } = writerTo({
          maxItems,
          mayBeOneItem: () => true,
          async write(batch) {
            assert.ok(batch.length <= maxItems);
            await turn();
            if (batch.some((index) => steps[index] === "bad")) throw "bad";
            return Math.min(batch.length, takenAtOnce);
          },
        });
        const indicesOf = (kind, end) =>
          [...steps.keys()].filter((at) => at < end && steps[at] === kind);
        const tasks = [];
        for (const [at, step] of steps.entries()) {
          if (step === "wait") await turn();
          else if (step !== "task") writer.add(at);
          else tasks.push(writer.inTurn(() => [[...stored], indicesOf("good", at)]));
        }
        await writer.inTurn(() => {});
        for (const [seen, expected] of await Promise.all(tasks)) assert.deepEqual(seen, expected);
        assert.deepEqual(stored, indicesOf("good", Infinity));
        assert.deepEqual(failed, indicesOf("bad", Infinity).map((at) => [at, "bad"]));
      },
    ),
    { seed, numRuns: 100 },
  ));

test("after a temporary failure the overdue items fail, and the others are tried again", async () => {
  let failures = 2;
  const { writer, stored, failed } = writerTo({
    write: (batch) => failures-- > 0 ? Promise.reject("down") : batch.length,
    retry: { firstMs: 1, maxMs: 2, isTemporary: () => true, isOverdue: (item) => item === "old" },
  });
  writer.add("old");
  writer.add("new");
  await writer.inTurn(() => {});
  assert.deepEqual([stored, failed], [["new"], [["old", "down"]]]);
});

test("a failure to prepare fails all that wait, with no search for a bad item", async () => {
  let attempts = 0;
  const { writer, failed } = writerTo({
    maxItems: 2,
    prepare: () => Promise.reject(++attempts),
    mayBeOneItem: () => true,
  });
  for (const item of "abc") writer.add(item);
  await writer.inTurn(() => {});
  assert.deepEqual(failed, [["a", 1], ["b", 1], ["c", 1]]);
});
