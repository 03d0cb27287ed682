import assert from "node:assert/strict";
import { chmodSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildSync } from "esbuild";
import { root } from "../support/runtime.ts";
import { read } from "../viewer/support.ts";
import { inProject, traceFolder } from "./support.ts";

const cart = `// Prices are in cents.
const price = (sku) => ({ tea: 3, jam: 5 })[sku];
export async function total(skus) {
  await null;
  return skus.reduce((sum, sku) => sum + price(sku), 0);
}`;
const testOf = (runner, sku, cents) =>
  `import assert from "node:assert"; import { test } from "${runner}";
  import { total } from "../src/cart.mjs";
  test("${sku}", async () => assert.equal(await total(["${sku}"]), ${cents}));`;
const suiteFor = (runner) => ({
  "src/cart.mjs": cart,
  "test/tea.test.mjs": testOf(runner, "tea", 3),
  "test/jam.test.mjs": testOf(runner, "jam", 5),
});

// With this variable, `node --test` would take itself for a part of the run that started it.
const env = { NODE_TEST_CONTEXT: undefined };
const traceCommand = (cwd, command) =>
  traceFolder(cwd, ["--include", "src", "--", ...command.split(" ")], { env });

function assertBothTests({ code, stdout, stderr, calls, records }, processes) {
  assert.equal(code, 0, stdout + stderr);
  const shown = calls.map(({ file, line, method, args, parent }) =>
    `${file.replace(/\.\w+$/, "")}:${line} ${method} ${Object.values(args)} ${!!parent}`
  );
  assert.deepEqual(shown.sort(), [
    "src/cart:2 price jam true",
    "src/cart:2 price tea true",
    "src/cart:3 total jam false",
    "src/cart:3 total tea false",
  ]);
  assert.equal(records.filter(({ type }) => type === "return").length, 4);
  assert.equal(new Set(calls.map(({ process }) => process)).size, processes);
  assert.doesNotMatch(stderr, /Check --include|Not traced/);
}

test("an npm script that runs node --test gives one trace of both test files", () =>
  inProject({
    ...suiteFor("node:test"),
    "package.json": JSON.stringify({ scripts: { test: "node --test test/*.mjs" } }),
  }, async (cwd) => {
    const run = await traceCommand(cwd, "npm test --no-update-notifier");
    assertBothTests(run, 2);
    assert.equal(run.records.filter(({ type }) => type === "exit").length, 2);
    assert.match(run.stderr, /wrote 4 calls from 1 module in 2 processes and workers to calls/);
    assert.deepEqual(
      run.records.filter(({ type }) => type === "process").map(({ script }) => script).sort(),
      ["test/jam.test.mjs", "test/tea.test.mjs"],
    );
  }));

for (
  const [command, processes] of [["node --test", 2], ["bun test", 1], [
    "deno test --parallel -A",
    2,
  ]]
) {
  test(`${command} is traced`, () =>
    inProject(suiteFor("node:test"), async (cwd) => {
      const run = await traceCommand(cwd, command);
      assertBothTests(run, processes);
      assert.equal(run.header.program, command.replace(" -A", ""));
    }));
}

for (const [pool, vitest] of [["forks", "vitest"], ["threads", "node_modules/.bin/vitest"]]) {
  test(`Vitest is traced in its ${pool}, with the lines of TypeScript`, () => {
    const { "src/cart.mjs": source, ...tests } = suiteFor("vitest");
    for (const name in tests) tests[name] = tests[name].replace("cart.mjs", "cart.ts");
    const typed = source.replace(/.*/, "interface Unused {}").replace("(skus)", "(skus: string[])");
    return inProject({ ...tests, "src/cart.ts": typed }, async (cwd) => {
      symlinkSync(join(root, "node_modules"), join(cwd, "node_modules"));
      assertBothTests(await traceCommand(cwd, `${vitest} run --no-cache --pool=${pool}`), 2);
    });
  });
}

test("a Deno that lacks a permission runs untraced, and says which", () =>
  inProject(suiteFor("node:test"), async (cwd) => {
    const run = await traceCommand(
      cwd,
      "deno run --no-prompt --allow-read --allow-env src/cart.mjs",
    );
    assert.equal(run.code, 0, run.stderr);
    assert.match(run.stderr, /process \d+ is not traced: .*--allow-write/);
  }));

test("a shell script is a command, and its exit code is passed on", () =>
  inProject({
    "src/cart.mjs": `${cart}\nconsole.log(await total(["tea"]));`,
    "run.sh": "#!/bin/sh\nnode src/cart.mjs && bun src/cart.mjs && exit 3",
  }, async (cwd) => {
    chmodSync(join(cwd, "run.sh"), 0o755);
    const run = await traceCommand(cwd, "./run.sh --key hunter2");
    assert.deepEqual([run.code, run.stdout, run.calls.length], [3, "3\n3\n", 4]);
    assert.equal(run.header.program, "./run.sh --key");
  }));

for (const format of ["esm", "cjs"]) {
  test(`--include src finds a minified ${format} bundle in dist, by its source map`, () =>
    inProject({
      "src/cart.ts": cart,
      "src/users.ts": "export function login(user: string, password: string) { return user; }",
      "main.ts": `import { total } from "./src/cart.ts"; import { login } from "./src/users.ts";
        function outside() { return total(["tea"]); }
        outside().then(() => console.log(login("ada", "hunter2")));`,
    }, async (cwd) => {
      const outfile = `dist/main.${format === "esm" ? "mjs" : "cjs"}`;
      const options = { bundle: true, minify: true, sourcemap: true, format, outfile };
      buildSync({ ...options, entryPoints: ["main.ts"], absWorkingDir: cwd });
      const run = await traceFolder(cwd, ["--include", "src", outfile]);
      assert.deepEqual([run.stdout, run.untraced], ["ada\n", []], run.stderr);
      assert.deepEqual(
        run.calls.map(({ file, line, method, args }) => [file, line, method, args]),
        [
          ["src/cart.ts", 3, "total", { skus: ["tea"] }],
          ["src/cart.ts", 2, "price", { sku: "tea" }],
          ["src/users.ts", 1, "login", { user: "ada", password: "***" }],
        ],
      );
    }));
}

test("on Node a request is a root even while the call that started its server waits", () =>
  inProject({
    "src/app.mjs": `import { createServer } from "node:http"; import { once } from "node:events";
      const handle = (request, response) => void response.end();
      async function main() {
        const server = createServer(handle).listen(0, "127.0.0.1");
        await once(server, "listening");
        await fetch("http://127.0.0.1:" + server.address().port);
        server.close();
      }
      await main();`,
  }, async (cwd) => {
    assert.deepEqual((await traceCommand(cwd, "node src/app.mjs")).tree, [
      "app.main",
      "app.handle",
    ]);
  }));

test("a program that overflows its stack catches the error, and its trace opens", () =>
  inProject({
    "src/app.mjs": `const dive = () => dive() + 1; const after = () => {};
      try { dive(); } catch (error) { console.log(error.name); }
      after();`,
  }, async (cwd) => {
    const args = ["--include=src", "--runtime-flag=--stack-size=300", "src/app.mjs"];
    const { stdout, calls, text } = await traceFolder(cwd, args);
    assert.deepEqual([stdout, calls.at(-1).method, calls.at(-1).parent], [
      "RangeError\n",
      "after",
      undefined,
    ]);
    assert.doesNotMatch((await read(text)).warnings.join(), /damaged|cut off/);
  }));
