import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshot, snapshotCall } from "callweave/snapshot";
import fc from "fast-check";

const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
  stringUnit: "binary",
  maxDepth: 4,
});
const run = (property) => fc.assert(property, { seed: 2, numRuns: 400 });

test("any value comes out as plain JSON, and is left as it was", () => {
  run(fc.property(anything, (value) => {
    const before = fc.stringify(value);
    const json = snapshot(value);
    assert.deepEqual(JSON.parse(JSON.stringify(json)), json);
    assert.equal(fc.stringify(value), before);
  }));
});

test("the output stays near the total budget", () => {
  const plain = fc.array(fc.anything({ withMap: true, withSet: true, maxDepth: 2, maxKeys: 4 }));
  run(fc.property(plain, fc.nat(2000), (items, maxTotalLength) => {
    const value = new Array(50).fill(items);
    const { length } = JSON.stringify(snapshot(value, { maxTotalLength }));
    assert.ok(length < maxTotalLength * 1.2 + 300, `${length} characters`);
  }));
});

test("a masked argument shows nowhere, however it is wrapped and cut", () => {
  const wrap = fc.constantFrom(
    (inner) => [1, inner],
    (inner) => ({ inner }),
    (inner) => new Map([[inner, inner]]),
    (inner) => new Set([inner]),
    (inner) => new Error("failed", { cause: inner }),
    (inner) => typeof inner === "string" ? new Error(inner) : inner,
    (inner) => ({ toJSON: () => ({ inner }) }),
  );
  const secret = fc.string({ minLength: 7 }).map((text) => `§${text}§`);
  const fn = (before, password) => [before, password];
  const inputs = [secret, fc.array(wrap), fc.string(), fc.nat(40)];
  run(fc.property(...inputs, (password, wraps, prefix, maxStringLength) => {
    const value = wraps.reduce((inner, each) => each(inner), prefix + password + prefix);
    const call = snapshotCall({ fn, args: [value, password] }, { maxStringLength });
    assert.doesNotMatch(JSON.stringify([call.args, call.snapshot(value)]), /§/);
  }));
});
