import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inTemporaryFolder, root, runProgram } from "../support/runtime.ts";

test("the main example logs, audits and mails a call, which succeeds while mail is down", () =>
  inTemporaryFolder(async (cwd) => {
    for (const run of [1, 2]) {
      const { code, stdout, stderr } = await runProgram(join(root, "examples/main.ts"), [], {
        cwd,
      });
      assert.deepEqual([code, stderr], [0, ""]);
      assert.match(stdout, /"UserService\.register returned".*"password":"\*\*\*"/);
      assert.match(stdout, /sign-up form called register.*\nAudit: the chain is verified/);
      assert.match(stdout, /still succeeded: user 2\nonError: .*connection refused/);
      const audit = readFileSync(join(cwd, ".callweave/audit.jsonl"), "utf8");
      assert.doesNotMatch(stdout + audit, /hunter2/);
      assert.equal(readdirSync(join(cwd, ".callweave/mail")).length, run);
    }
  }));
