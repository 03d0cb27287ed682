// Runs runners/suite.cjs on the packed package, under each test runner itself.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { packedTarball } from "../support/packed.ts";
import { inTemporaryFolder, root, runtime } from "../support/runtime.ts";

const imports = `
  import { aspect, createBus } from "callweave";
  import { observe } from "callweave/testing";
  import suite from "./suite.cjs";
  const library = { aspect, createBus, observe };`;
const likeJest = (api) =>
  `{
  test,
  fakeTimers: () => (${api}.useFakeTimers(), ${api}.advanceTimersByTime),
  realTimers: () => ${api}.useRealTimers(),
}`;

const runners = {
  "node:test": {
    command: ["node", "--test", "--test-reporter=tap"],
    passed: /# pass 3/,
    code: `${imports}
      import { mock, test } from "node:test";
      const fakeTimers = () => (mock.timers.enable(), (ms) => mock.timers.tick(ms));
      suite({ test, fakeTimers, realTimers: () => mock.timers.reset() }, library);`,
  },
  Vitest: {
    command: ["vitest", "run", "--no-cache"],
    passed: /Tests +3 passed/,
    code: `${imports} import { test, vi } from "vitest"; suite(${likeJest("vi")}, library);`,
  },
  Jest: {
    command: ["jest"],
    file: "shop.test.js",
    passed: /Tests: +3 passed/,
    code: `const library = { ...require("callweave"), ...require("callweave/testing") };
      require("./suite.cjs")(${likeJest("jest")}, library);`,
  },
  "deno test": {
    command: ["deno", "test", "--allow-read", "--allow-env"],
    passed: /3 passed/,
    code: `${imports}
      import sinon from "sinon";
      const test = (name, fn) => Deno.test({ name, fn, sanitizeOps: true, sanitizeResources: true });
      const fakeTimers = () => sinon.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] }).tick;
      suite({ test, fakeTimers, realTimers: () => sinon.restore() }, library);`,
  },
  "bun test": {
    command: ["bun", "test"],
    passed: /3 pass/,
    code: `${imports} import { jest, test } from "bun:test"; suite(${likeJest("jest")}, library);`,
  },
};

function install(folder) {
  const modules = join(folder, "node_modules");
  mkdirSync(modules);
  for (const name of readdirSync(join(root, "node_modules"))) {
    if (name[0] !== ".") symlinkSync(join(root, "node_modules", name), join(modules, name));
  }
  execFileSync("tar", ["-xzf", packedTarball(), "-C", folder]);
  renameSync(join(folder, "package"), join(modules, "callweave"));
  writeFileSync(join(folder, "package.json"), "{}");
  cpSync(join(root, "tests/testing/runners/suite.cjs"), join(folder, "suite.cjs"));
}

for (const [name, { command, file = "shop.test.mjs", passed, code }] of Object.entries(runners)) {
  test(
    `observe works under ${name}`,
    { skip: runtime !== "node" },
    () =>
      inTemporaryFolder((cwd) => {
        install(cwd);
        writeFileSync(join(cwd, file), code);
        // With this variable, Node would take itself for a part of the running test.
        const env = { ...process.env, NO_COLOR: "1", NODE_TEST_CONTEXT: undefined };
        const [program, ...flags] = command;
        const options = { cwd, env, encoding: "utf8", timeout: 60_000 };
        const { status, stdout, stderr } = spawnSync(program, [...flags, file], options);
        assert.equal(status, 0, stdout + stderr);
        assert.match(stdout + stderr, passed);
      }),
  );
}
