import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "../support/runtime.ts";

test("the woven example's app imports nothing from callweave", () => {
  const folder = join(root, "examples/weave/src");
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".ts"));
  assert.ok(files.length);
  for (const file of files) assert.doesNotMatch(readFileSync(join(folder, file), "utf8"), /weave/);
});

test("npm run example:weave logs, guards and rolls back, unbundled and minified", () => {
  const printed = execSync("npm run --silent example:weave", { cwd: root, encoding: "utf8" });
  assert.doesNotMatch(printed, /correct-horse|battery-staple/);
  const runs = printed.split(/^== .*/m).slice(1).map((run) => run.trim().split("\n"));
  assert.equal(runs.length, 2);
  for (const lines of runs) {
    assert.deepEqual(lines.filter((line) => line.startsWith("> ")), [
      "> Transfer 30: done. Balances: ada 70, bo 30",
      "> Transfer 500: Too little money. Balances: ada 70, bo 30",
      "> Purge as bo: Only an admin may purge. Balances: ada 70, bo 30",
      "> Purge as ada: done. Balances: none",
    ]);
    const log = lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
    assert.equal(log[0].message, "src.services.accounts.open returned");
    assert.deepEqual(log[0].args, { owner: "ada", apiKey: "***", balance: 100 });
    assert.equal(log.filter(({ method }) => method === "adjust").length, 4);
  }
  const bundle = readFileSync(join(root, ".callweave/weave/bank.min.js"), "utf8");
  assert.doesNotMatch(bundle, /function (?:purge|transfer)\b/);
});
