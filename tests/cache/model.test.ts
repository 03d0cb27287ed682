import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { decodeResult, encodeKey, encodeResult } from "../../src/aspects/cache/encoding.ts";
import { copierOf } from "../../src/aspects/cache/copy.ts";
import { gate, onKeyv, serviceOn, withClock } from "./support.ts";

const seed = 20261220;
const id = fc.integer({ min: 0, max: 4 });
const step = (kinds) => fc.record({ kind: fc.constantFrom(...kinds), id });

test("one call after another, it hits exactly when a model with a list and a clock does", () =>
  withClock((pass) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(step(["find", "find", "find", "fail", "save", "wait", "clear"]), {
          size: "medium",
        }),
        async (steps) => {
          let [runs, fails, model] = [0, false, []];
          const read = () => fails ? assert.fail("Down") : ++runs;
          const { service, cache } = serviceOn({ maxEntries: 3, ttlMs: 5 }, read);
          for (const { kind, id } of steps) {
            const known = model.find((each) => each.id === id && Date.now() < each.until);
            if (kind === "wait") pass(id);
            else model = model.filter((each) => each.id !== id && kind !== "clear");
            fails = kind === "fail";
            if (kind === "save") await service.save(id);
            else if (kind === "clear") await cache.clear();
            else if (fails && !known) await assert.rejects(service.find(id), /Down/);
            else if (kind !== "wait") {
              const entry = known ?? { id, value: runs + 1, until: Date.now() + 5 };
              model = [...model, entry].slice(-3);
              assert.equal(await service.find(id), entry.value);
            }
          }
        },
      ),
      { seed, numRuns: 150 },
    )
  ));

for (const [where, options] of [["a Map", () => ({})], ["Keyv", onKeyv]]) {
  test(`in any interleaving on ${where}, no read is older than a write that had ended`, () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(step(["find", "find", "save", "saveAtOnce", "go", "go", "fail"]), {
          size: "medium",
          maxLength: 30,
        }),
        async (steps) => {
          const [rows, ended, paused, calls] = [[0, 0], [0, 0], [], []];
          let isDraining = false;
          const pause = () => isDraining || paused[paused.push(gate()) - 1].promise;
          async function read(id) {
            const version = rows[id];
            await pause();
            return { id, version };
          }
          async function write(id, note) {
            if (note.isSlow) await pause();
            note.version = ++rows[id];
            if (note.isSlow) await pause();
          }
          const { service } = serviceOn(options(), read, write);
          function find(id) {
            const least = ended[id];
            const isRight = (row) => row.id === id && row.version >= least;
            return service.find(id).then(isRight, (error) => error === "Down");
          }
          async function save(id, isSlow) {
            const note = { version: 0, isSlow };
            await service.save(id, note).catch(() => {});
            ended[id] = Math.max(ended[id], note.version);
            return true;
          }
          for (const { kind, id } of steps) {
            if (kind === "find") calls.push(find(id % 2));
            else if (kind.startsWith("save")) calls.push(save(id % 2, kind === "save"));
            else {
              const [chosen] = paused.splice(id % paused.length, 1);
              chosen?.[kind === "go" ? "open" : "fail"]("Down");
            }
            await new Promise(setImmediate);
          }
          isDraining = true;
          for (const { open } of paused) open();
          assert.ok((await Promise.all(calls)).every(Boolean));
          assert.deepEqual(await Promise.all([find(0), find(1)]), [true, true]);
        },
      ),
      { seed, numRuns: 80 },
    ));
}

test("plain data survives its text and its copy, so no two values have one key", () => {
  const data = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    stringUnit: "binary",
    maxDepth: 3,
  });
  // Not every runtime takes two invalid Dates for equal.
  const comparable = data.filter((value) =>
    isDeepStrictEqual(structuredClone(value), structuredClone(value))
  );
  fc.assert(
    fc.property(comparable, (value) => {
      assert.equal(encodeKey([value]), encodeResult(value));
      assert.deepEqual(decodeResult(encodeResult(value)), value);
      assert.deepEqual(copierOf(value)(), value);
    }),
    { seed, numRuns: 300 },
  );
});
