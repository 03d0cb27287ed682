import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { root } from "../support/runtime.ts";

test("the queues of audit and mail need no Deno permission", () => {
  const words = ["run", "--no-prompt", "--no-check", "tests/examples/no-permission.ts"];
  assert.equal(execFileSync("deno", words, { cwd: root, encoding: "utf8" }), "sent\n");
});
