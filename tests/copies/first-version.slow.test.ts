// Today's sources beside the first version that shared its state. Either may be the one to load first.
import assert from "node:assert/strict";
import { execSync, spawnSync } from "node:child_process";
import { test } from "node:test";
import { root, runProgram } from "../support/runtime.ts";
import { besideDependencies } from "./sources.ts";

const firstVersion = "8dbfc80c3aab07fe2766321bfc977785a9b7b2be";

const isInHistory = spawnSync("git", ["cat-file", "-e", firstVersion], { cwd: root }).status === 0;
const needsHistory = isInHistory
  ? {}
  : { skip: "This clone is shallow: run git fetch --unshallow" };

test(
  "today's version works as one with the first",
  needsHistory,
  () =>
    besideDependencies(async (folder) => {
      execSync(`git archive ${firstVersion} mod.ts src | tar -x -C "${folder}"`, { cwd: root });
      for (const order of [[root, folder], [folder, root]]) {
        const env = { NODE_TEST_CONTEXT: undefined };
        const { code, stdout, stderr } = await runProgram("tests/copies/two-folders.ts", order, {
          env,
        });
        assert.equal(code, 0, stdout + stderr);
        assert.match(stdout, /pass [1-9]/);
      }
    }),
);
