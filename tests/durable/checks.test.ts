import assert from "node:assert/strict";
import { test } from "node:test";
import { compare } from "../../bench/durable/compare.ts";
import { watchOrphans } from "../../src/listeners/durable/orphans.ts";

test("the soak's comparison counts every kind of fault", () => {
  const orders = ["a/0", "b/0", "c/0"].map((key, at) => ({ key, account: 1, place: at + 1 }));
  const rows = (...keys) => keys.map((key) => ({ key, cents: 250 }));
  const right = {
    orders,
    journal: orders.map(({ key }) => `ordered ${key} id-${key} ${key[0]} - end`).join("\n"),
    ledger: rows("a/0", "b/0", "c/0"),
    receipts: rows("c/0", "a/0", "b/0"),
  };
  function found(changes) {
    const { faults, duplicates } = compare({ ...right, ...changes }, ["ordered"]);
    return Object.fromEntries(Object.entries({ ...faults, duplicates }).filter(([, n]) => n));
  }
  const withLine = (line) => found({ journal: `${right.journal}\n${line}` });
  assert.deepEqual(found(), {});
  assert.deepEqual(withLine("ordered c/0 id-c/0 c - end"), { duplicates: 1 });
  assert.deepEqual(withLine("ordered c/0 id-2 c - end"), { duplicates: 1, altered: 1 });
  assert.deepEqual(withLine("ordered c/0 id-c/0 nobody - end"), { duplicates: 1, altered: 1 });
  assert.deepEqual(withLine("ordered c/0 id-c/0 c early end"), { duplicates: 1, early: 1 });
  assert.deepEqual(withLine("ordered a/0 id-a/0 a - end"), { duplicates: 1, unordered: 1 });
  assert.deepEqual(withLine("ordered undone/0 id-4 undone - end"), { phantom: 1 });
  assert.deepEqual(found({ journal: right.journal.slice(0, -1) }), { lost: 1 });
  assert.deepEqual(found({ ledger: rows("a/0", "c/0") }), { lost: 1, unordered: 1 });
  assert.deepEqual(found({ ledger: [...rows("a/0", "b/0"), { key: "c/0" }] }), { altered: 1 });
  assert.deepEqual(found({ receipts: rows("a/0", "a/0", "b/0", "c/0", "x") }), {
    twice: 1,
    phantom: 1,
  });
});

test("the watch reports each new orphan once, and a look that fails", async () => {
  const answers = [["old"], ["old", "older"], undefined, [], ["old"]];
  const find = async () => answers.shift().map((listener) => ({ listener, since: 0 }));
  const reported = [];
  const original = globalThis.setInterval;
  let tick, watch;
  globalThis.setInterval = (callback, delay) => original(tick = callback, delay);
  try {
    watch = watchOrphans(find, (_, { listener }) => reported.push(listener ?? "failure"));
  } finally {
    globalThis.setInterval = original;
  }
  await watch.checked;
  while (answers.length) await tick();
  await watch.stop();
  assert.deepEqual(reported, ["old", "older", "failure", "old"]);
});
