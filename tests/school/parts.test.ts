import assert from "node:assert/strict";
import { test } from "node:test";
import { readConfig } from "../../examples/school/config.ts";
import { lazyRunner } from "../../examples/school/lazy-runner.ts";

test("wrong settings are named, and a database password is not shown", () => {
  assert.throws(() => readConfig({ PORT: "http" }), /PORT must be a number .* got "http"/);
  assert.throws(() => readConfig({ PORT: "65536" }), /PORT must be/);
  assert.throws(() => readConfig({ DATABASE_URL: "mysql://a:pw@b" }), {
    message: "DATABASE_URL must start with postgres://",
  });
  assert.match(readConfig({}).dataFolder, /\.callweave.school$/);
});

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
