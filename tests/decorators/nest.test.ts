import assert from "node:assert/strict";
import { test } from "node:test";
import { inTemporaryFolder, runProgram } from "../support/runtime.ts";
import { compile } from "./compile.ts";

// In a process of its own, since reflect-metadata changes `Reflect` for good.
for (const name of ["nest-module", "nest-metadata"]) {
  test(`NestJS: ${name}`, () =>
    inTemporaryFolder(async (folder) => {
      const [program] = compile("tsc, experimental", [name], folder);
      const { code, stdout, stderr } = await runProgram(program);
      assert.equal(code, 0, stderr);
      assert.equal(stdout, "done\n");
    }));
}
