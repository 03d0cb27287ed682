// Nest's packages are too many and too heavy for the root project, so they have one of their own.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { packedTarball } from "../support/packed.ts";
import { inTemporaryFolder, root } from "../support/runtime.ts";

test("resolvers and gateways are guarded, and the log holds only the app's calls", () =>
  inTemporaryFolder((cwd) => {
    function run(command, ...args) {
      const result = spawnSync(command, args, { cwd, encoding: "utf8", maxBuffer: Infinity });
      assert.equal(result.status, 0, result.stderr);
      return result;
    }
    cpSync(join(root, "tests/nest/ecosystem"), cwd, { recursive: true });
    const quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];
    run("npm", "ci", ...quiet);
    run("npm", "install", "--no-save", ...quiet, packedTarball());

    const { stdout, stderr } = run(process.execPath, "app.cjs");
    const login = ["Login.authenticate", "Login.validate", "Sessions.open"];
    const calls = ["Users.user", "Users.name", ...login, "Chat.say"];
    assert.deepEqual(JSON.parse(stderr), {
      data: { user: { name: "Ada" } },
      status: 201,
      guarded: calls,
    });
    const logged = [...stdout.matchAll(/^\{"message":"([\w.]+)/gm)].map(([, call]) => call);
    assert.deepEqual(logged.sort(), calls.sort());
    assert.doesNotMatch(stdout, /correct horse/);
  }));
