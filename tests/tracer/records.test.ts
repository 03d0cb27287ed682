import assert from "node:assert/strict";
import { cpSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Writer } from "../../src/tools/tracer/agent/writer.ts";
import { root } from "../support/runtime.ts";
import { inProject, traceFolder, traceIn, traceUnchanged } from "./support.ts";

test("trace records self-calls, static methods, arguments and outcomes, and sums up", () =>
  inProject({}, async (folder) => {
    cpSync(join(root, "tests/tracer/fixtures/shop"), folder, { recursive: true });
    rmSync(join(folder, "package.json"));
    const run = await traceFolder(folder, [
      "--include",
      "src/**",
      "--out",
      "calls.jsonl",
      "--redact",
      "user",
      "app.mjs",
    ]);
    assert.equal(run.stdout, "Unknown product gold\n6 EUR\n");
    assert.equal(
      run.stderr,
      "callweave: wrote 11 calls (2 threw) from 2 modules to calls.jsonl\n  Not traced:\n" +
        "    files not seen to load: src/unused.mjs\n",
    );
    const add = ["Cart.add", ". Cart.check", ". . prices.of"];
    assert.deepEqual(run.tree, [
      "Cart.create",
      ...add,
      ...add,
      "Cart.pay",
      ". Cart.total",
      ". . prices.of",
      "prices.format",
    ]);
    assert.deepEqual([run.header.format, run.header.version, run.header.program], [
      "callweave-trace",
      2,
      "app.mjs",
    ]);
    assert.deepEqual([run.calls[0].static, run.calls[1].static, run.calls[1].file], [
      true,
      undefined,
      "src/cart.mjs",
    ]);
    assert.deepEqual(run.calls.slice(0, 4).map(({ line }) => line), [5, 8, 12, 2]);
    assert.deepEqual(run.calls[1].args, { sku: "tea", count: 2 });
    assert.deepEqual(run.calls[7].args, { user: "***", password: "***" });
    assert.doesNotMatch(run.text, /hunter2/);
    assert.equal(run.records.findLast(({ id }) => id === run.calls[7].id).result, 6);
    const { error } = run.records.find(({ type }) => type === "throw");
    assert.equal(error.message, "Unknown product gold");
    assert.match(error.stack, /\(src\/cart\.mjs:13:.*\n.*\(src\/cart\.mjs:9:/);
    assert.doesNotMatch(error.stack, /src\/(?:core|weave)/);
    const times = run.records.flatMap(({ atMs }) => atMs ?? []).slice(0, -1);
    assert.deepEqual(times, times.toSorted((first, second) => first - second));
    assert.deepEqual({ ...run.records.at(-1), atMs: 0 }, {
      type: "end",
      atMs: 0,
      code: 0,
      signal: null,
    });
    assert.equal(statSync(join(folder, "calls.jsonl")).mode & 0o077, 0);
  }));

test("trace finds the right parent under concurrency, in timers and in generators", async () => {
  const { calls, tree, records } = await traceUnchanged({
    "app.mjs": `import { jobs } from "./src/jobs.mjs";
      await Promise.all([jobs.run("a", 9), jobs.run("b", 1), jobs.run("c", 4)]);
      for (const step of jobs.steps()) jobs.mark(step);
      await jobs.fail().catch((reason) => console.log(reason));`,
    "src/jobs.mjs": `export const jobs = {
      async run(tag, ms) { await new Promise((done) => setTimeout(() => done(this.mark(tag)), ms)); },
      mark: (tag) => tag,
      *steps() { yield this.mark("inner"); },
      fail: () => Promise.reject(0),
    };`,
  });
  for (const { parent, args } of calls.slice(3, 6)) {
    assert.deepEqual(calls[parent - 1].args.tag, args.tag);
  }
  assert.deepEqual(tree.slice(6), ["jobs.steps", ". jobs.mark", "jobs.mark", "jobs.fail"]);
  assert.equal(records.find(({ type }) => type === "throw").error, 0);
});

test("trace writes as the program runs, and survives deep recursion and fake timers", async () => {
  const files = {
    "app.mjs": `import { math } from "./src/math.mjs";
      import { statSync } from "node:fs";
      performance.now = Date.now = () => 0;
      console.log(math.depth(500));
      const text = "word ".repeat(200);
      for (let count = 0; count < 5000; count++) math.size(text + count);
      console.log(statSync("calls.jsonl").size > 5000 * 250);`,
    "src/math.mjs": `export const math = {
      depth(left) { return left && 1 + this.depth(left - 1); },
      size: (text) => text.length,
    };`,
  };
  const { stdout, calls } = await inProject(
    files,
    (folder) => traceFolder(folder, ["--include", "src", "app.mjs"]),
  );
  assert.equal(stdout, "500\ntrue\n");
  assert.equal(calls.length, 5501);
  assert.ok(calls.at(-1).atMs > calls[0].atMs);
});

test("a record that cannot be made is counted, and never disturbs the program", () =>
  inProject({}, (folder) => {
    const out = join(folder, "calls.jsonl");
    const writer = new Writer({ out, maxBytes: 1e6, startedAt: 0, hasValues: true });
    const module = { type: "module", file: "a.js" };
    writer.write(module);
    writer.lose();
    writer.lose();
    writer.write(module);
    assert.deepEqual(traceIn(folder).records, [module, { type: "lost", count: 2 }]);
  }));
