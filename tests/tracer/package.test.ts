import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { outputOf } from "../cli/callweave.ts";
import { compiledPackage } from "../cli/compiled.ts";
import { root, runtime } from "../support/runtime.ts";
import { inProject, traceIn } from "./support.ts";

const packages = join(root, "node_modules");

test("the compiled package traces and views from outside the checkout, with no other loader", () =>
  inProject({
    "order.cjs": `const { job } = require("./src/job.cjs");
      Promise.resolve().then(() => job.say("promise"));
      process.nextTick(() => job.say("tick"));`,
    "src/job.cjs": "exports.job = { say: (text) => console.log(text) };",
  }, async (cwd) => {
    cpSync(compiledPackage(), join(cwd, "node_modules/callweave"), { recursive: true });
    const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    for (const name of new Set(Object.keys(dependencies).map((name) => name.split("/")[0]))) {
      symlinkSync(join(packages, name), join(cwd, "node_modules", name));
    }
    cpSync(join(root, "tests/tracer/fixtures/shop"), cwd, { recursive: true });
    const run = (...args) =>
      outputOf(
        spawn(process.execPath, [...runtime === "deno" ? ["run", "-A"] : [], ...args], { cwd }),
      );
    const command = "node_modules/callweave/dist/src/tools/cli/main.js";

    const traced = await run(command, "trace", "--include", "src/**", "app.mjs");
    assert.equal(traced.stdout, "Unknown product gold\n6 EUR\n", traced.stderr);
    assert.equal(traceIn(cwd).calls.length, 11);
    assert.equal(
      (await run(command, "view", "calls.jsonl")).stdout,
      "Wrote 11 calls to calls.html\n",
    );
    assert.match(
      readFileSync(join(cwd, "calls.html"), "utf8"),
      /const startPage = async function startPage/,
    );

    const ordered = await run(command, "trace", "--include", "src/**", "order.cjs");
    assert.deepEqual(traceIn(cwd).tree, ["job.say", "job.say"]);
    // Bun runs promises first in any program that has a preload.
    if (runtime !== "bun") assert.equal(ordered.stdout, "tick\npromise\n");
  }));
