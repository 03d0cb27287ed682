import assert from "node:assert/strict";
import { test } from "node:test";
import { lazyRunner } from "./released/lazy-runner.ts";

test("a lazy transaction begins once, at its first query, and reports each failure", async () => {
  const steps = [];
  const runner = lazyRunner(async (work) => {
    steps.push("begin");
    await work({ query: (sql) => steps.push(sql) });
    steps.push("commit");
  });
  await runner(() => steps.push("no query"));
  await runner(({ query }) => (steps.push("hash"), Promise.all([query("a"), query("b")])));
  await assert.rejects(runner(({ query }) => query("c").then(() => assert.fail("late"))), /late/);
  assert.deepEqual(steps, ["no query", "hash", "begin", "a", "b", "commit", "begin", "c"]);

  const refuse = () => Promise.reject(new Error("refused"));
  for (const failing of [refuse, (work) => work({ query() {} }).then(refuse)]) {
    await assert.rejects(lazyRunner(failing)(({ query }) => query("a")), /refused/);
  }
});
