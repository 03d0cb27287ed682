import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inTemporaryFolder, runProgram } from "../support/runtime.ts";
import { compile } from "./compile.ts";

// In a process of their own, since reflect-metadata changes `Reflect` for good.
test("NestJS: injection, life cycle, routes and metadata", () =>
  inTemporaryFolder(async (folder) => {
    const names = ["nest-module", "nest-metadata"];
    compile("tsc, experimental", names, folder);
    const program = join(folder, "both.mjs");
    writeFileSync(program, names.map((name) => `await import("./${name}.mjs");`).join("\n"));
    const { code, stdout, stderr } = await runProgram(program);
    assert.equal(code, 0, stderr);
    assert.equal(stdout, "done\ndone\n");
  }));
