import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { sharedState, version } from "../../src/core/internal.ts";
import { root, runProgram } from "../support/runtime.ts";
import { besideDependencies } from "./sources.ts";

test("the first copy's state is everyone's", () => {
  const first = {};
  assert.equal(sharedState("test.first", first), first);
  assert.equal(sharedState("test.first", {}), first);
});

test("a copy of another version is refused as it loads, and the first goes on working", () =>
  besideDependencies(async (folder) => {
    const state = sharedState("test.kept", {});
    cpSync(join(root, "src/core"), folder, { recursive: true });
    const file = join(folder, "copies.ts");
    writeFileSync(file, readFileSync(file, "utf8").replace(`"${version}"`, '"9.9.9"'));
    await assert.rejects(import(pathToFileURL(join(folder, "mod.ts")).href), {
      name: "TypeError",
      message: "Cannot load callweave 9.9.9 beside another version of it. Install only one",
    });
    assert.equal(sharedState("test.kept", {}), state);
  }));

test("one copy works where the global object takes no new property", async () => {
  const { stdout, stderr } = await runProgram("tests/copies/closed-global.ts");
  assert.equal(stdout, "run\n", stderr);
});
