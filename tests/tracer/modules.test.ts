import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { outputOf, startPlain } from "../cli/callweave.ts";
import { compiledPackage } from "../cli/compiled.ts";
import { inProject, isNode, traceIn, traceUnchanged } from "./support.ts";

test("trace follows default exports, re-exports, cycles and dynamic imports", async () => {
  const { tree, untraced, stdout } = await traceUnchanged({
    "app.mjs": `import Anonymous from "./src/anonymous.mjs";
      import store from "./src/store/index.mjs";
      import { Far, Same, tools, B } from "./src/all.mjs";
      import data from "./src/data.json" with { type: "json" };
      new Anonymous().go(); store.get(); new Far().go(); new Same().go(); tools.kit.use(); new B().go();
      (await import("./src/late.mjs")).late.go();
      (await import("./src/late.mjs?again")).late.go();
      console.log(data, Object.keys(await import("./src/all.mjs")).sort());
      if (!data) await import("./src/never.mjs");`,
    "src/anonymous.mjs": "export default class { go() {} }",
    "src/store/index.mjs": "export default { get() {} } // The last line has no end",
    "src/all.mjs": `export { Far } from "../lib/far.mjs";
      export { default as Same } from "./anonymous.mjs";
      export * as tools from "./tools.mjs";
      export * from "./a.mjs";`,
    "src/tools.mjs": "export const kit = { use() {} };",
    "src/a.mjs": `export { B } from "./b.mjs"; export class A { go() {} } console.log("a");`,
    "src/b.mjs":
      `import { A } from "./a.mjs"; export class B { go() { new A().go(); } } console.log("b");`,
    "src/late.mjs": `await null; console.log("late"); export const late = { go() {} };`,
    "src/never.mjs": `console.log("never");`,
    "src/data.json": "1",
    "lib/far.mjs": "export class Far { go() {} }",
  }, ["--include", "{src,lib}/**"]);
  assert.deepEqual(tree, [
    "anonymous.go",
    "store.get",
    "Far.go",
    "anonymous.go",
    "kit.use",
    "B.go",
    ". A.go",
    "late.go",
    "late.go",
  ]);
  assert.deepEqual(untraced, ["not-loaded src/never.mjs"]);
  assert.match(stdout, /^b\na\nlate\n/);
});

test("trace records calls made while a module, or the program itself, is loading", async () => {
  const { tree } = await traceUnchanged({
    "app.mjs": `#!/usr/bin/env node
      import "./src/registry.mjs";
      export class App { start() { console.log(import.meta.main, new Error().stack.match(/app.mjs:\\d+/)[0]); } }
      new App().start();
      process.exit();`,
    "src/registry.mjs": `class Registry { add() { return this } }
      const shared = new Registry().add()
      const hooks = { run() {} }
      hooks.run()
      hooks.later = () => {}
      export { Registry, shared, hooks as default }
      queueMicrotask(() => {})`,
  }, ["--include", "**/*.mjs"]);
  assert.deepEqual(tree, ["Registry.add", "hooks.run", "App.start"]);
});

const typeScript = {
  "app.ts": `import { Repo, helper, type Row } from "./src/repo.ts";
    const row: Row = new Repo<Row>().save({ id: helper() });
    console.log(row, new Repo().line());`,
  "src/repo.ts": `export interface Row { id: number }
    export enum Kind { A }
    export abstract class Base<T extends { id: number }> { protected check(row: T): T { return row; } }
    export class Repo<T extends Row> extends Base<T> {
      save(row: T): T { return this.check(row); }
      line(): string { return new Error().stack!.match(/repo.ts:\\d+/)![0]; }
    }
    export function helper(): number { return 1; }
    new Repo().line();`,
};

for (const type of isNode ? ["module", "commonjs"] : ["module"]) {
  test(`trace takes TypeScript in a ${type} package, and keeps its line numbers`, async () => {
    const run = await traceUnchanged({ ...typeScript, "package.json": JSON.stringify({ type }) });
    assert.deepEqual(run.tree, [
      "Repo.line",
      "repo.helper",
      "Repo.save",
      ". Base.check",
      "Repo.line",
    ]);
    assert.deepEqual(run.calls[2].args, { row: { id: 1 } });
    assert.deepEqual(run.calls.map(({ line }) => line), [6, 8, 5, 3, 6]);
    assert.deepEqual(run.untraced, []);
    assert.match(run.stdout, /repo.ts:6/);
  });
}

test("trace takes CommonJS, and runs none of its getters", async () => {
  const { tree, untraced } = await traceUnchanged({
    "app.cjs": `const { Old, double } = require("./src/old.cjs");
      const Single = require("./src/single.cjs");
      new Old().go(); double(2); new Single().go(); require("./src/plain.cjs")();
      console.log(require("./src/data.json"), require.main === module, new Old().constructor === Old);
      import("./src/imported.cjs").then((module) => module.default.go());`,
    "src/old.cjs": `"use strict";
      function Old() {}
      Old.prototype.go = function () { console.log((function () { return this; })()); };
      exports.Old = Old;
      exports.double = function (number) { return number * 2; };
      exports.double(1);
      Object.defineProperty(exports, "lazy", { enumerable: true, get: () => require("./never.cjs") });`,
    "src/single.cjs": "class Single { go() {} }\nnew Single().go();\nmodule.exports = Single;",
    "src/data.json": '{ "a": 1 }',
    "src/plain.cjs": "module.exports = function plain() {};",
    "src/imported.cjs": "module.exports = { go() {} };",
    "src/never.cjs": `console.log("never");`,
  });
  assert.deepEqual(tree, [
    "old.double",
    "Single.go",
    "old.Old",
    "Old.go",
    "old.double",
    "Single.go",
    "plain.plain",
    "old.Old",
    "imported.go",
  ]);
  assert.deepEqual(untraced, ["not-loaded src/never.cjs"]);
});

test("trace runs an ES module that is required, and records it or names it", async () => {
  const { tree, untraced } = await traceUnchanged({
    "app.cjs": `console.log(new (require("./src/a.mjs").A)().go());`,
    "src/a.mjs": `import { b } from "./b.mjs"; export class A { go() { return b.go(); } }`,
    "src/b.mjs": "export const b = { go: () => 1 };",
  });
  // No hook reaches those imports on Node 20, nor the module itself on Deno.
  assert.match(
    [...tree, ...untraced].join(),
    /^(A\.go|not-loaded src\/a\.mjs),(\. b\.go|not-loaded src\/b\.mjs)$/,
  );
});

const family = {
  "app.mjs": `import { fork } from "node:child_process";
    import { once } from "node:events";
    import { Worker } from "node:worker_threads";
    import { job } from "./src/job.mjs";
    job.run("main");
    await once(fork("other.mjs"), "exit");
    await once(new Worker(new URL("./other.mjs", import.meta.url)), "exit");`,
  "other.mjs": `import { job } from "./src/job.mjs"; job.run("other");`,
  "src/job.mjs": "export const job = { run(where) { console.log(where); } };",
};

test("trace leaves a script's workers and child processes running, untraced, and says so", async () => {
  const { tree, untraced, stderr } = await traceUnchanged(family);
  assert.deepEqual(tree, ["job.run"]);
  assert.deepEqual(untraced, ["other-thread child process", "other-thread worker"]);
  assert.match(stderr, /put the whole command after --/);
});

test("trace follows a command's child processes, and on Node its workers", () =>
  inProject(family, async (cwd) => {
    const command = [process.execPath, ...process.versions.deno ? ["run", "-A"] : [], "app.mjs"];
    // The command's processes have no loader for the tracer's TypeScript.
    const cli = join(compiledPackage(), "dist/src/tools/cli/main.js");
    const output = await outputOf(
      startPlain(cli, ["trace", "--include=src", "--", ...command], { cwd }),
    );
    const run = { ...output, ...traceIn(cwd) };
    assert.equal(run.stdout, "main\nother\nother\n", run.stderr);
    const [main, child, worker] = run.calls.map(({ process }) => process);
    assert.match(`${main} ${child}`, /^(\d+) (?!\1$)\d+$/);
    assert.deepEqual(
      [worker?.replace(/\.\d+$/, ".n"), run.untraced],
      isNode ? [`${main}.n`, []] : [undefined, ["other-thread worker"]],
    );
  }));

// Node 20 imports WebAssembly only behind a flag.
if (process.versions.deno) {
  test("trace leaves an import of WebAssembly working", async () => {
    const { tree } = await traceUnchanged({
      "app.mjs": `import "./src/empty.wasm"; import { a } from "./src/a.mjs"; a.go();`,
      "src/a.mjs": "export const a = { go() {} };",
      "src/empty.wasm": "\0asm\x01\0\0\0",
    });
    assert.deepEqual(tree, ["a.go"]);
  });
}
