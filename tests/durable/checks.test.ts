import assert from "node:assert/strict";
import { test } from "node:test";
import { compare } from "../../bench/durable/compare.ts";
import { watchOrphans } from "../../src/listeners/durable/orphans.ts";

test("the soak's comparison counts every kind of fault", () => {
  const journal = [
    "event a/0 id-1 a end",
    "event a/0 id-1 a end",
    "event a/0 id-2 a end",
    "call a/0 id-3 somebody end",
    "event undone/0 id-4 undone end",
    "event b/0 id-5 b",
  ].join("\n");
  assert.deepEqual(compare(["a/0", "b/0"], journal), {
    lost: 2,
    phantom: 1,
    duplicates: 2,
    altered: 2,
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
