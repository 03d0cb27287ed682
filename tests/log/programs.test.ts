import assert from "node:assert/strict";
import { test } from "node:test";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { tslogLogger } from "./loggers.ts";
import { root, runProgram, runtime } from "../support/runtime.ts";

const program = "tests/log/default-logger-program.ts";

test("with no options and no terminal, logCalls writes JSON", async () => {
  const { code, stdout, stderr } = await runProgram(program);
  assert.deepEqual([code, stderr], [0, ""]);
  const { level, message, args } = JSON.parse(stdout);
  assert.deepEqual([level, message], ["INFO", "Users.login returned"]);
  assert.deepEqual(args, { user: "ada", password: "***" });

  // The same line from tslog itself, less what that says of the host.
  const { time, callId, name, method, result, durationMs } = JSON.parse(stdout);
  const { logger, texts } = tslogLogger({ clock: () => new Date(time) });
  logger.info({ callId, name, method, args, result, durationMs }, message);
  assert.equal(
    stdout.trimEnd(),
    texts[0].replace(/"(?:runtime|runtimeVersion|hostname)":"[^"]*",/g, ""),
  );
});

// `script` from util-linux gives the program a terminal, on which Deno would ask for permissions.
const hasScript = /util-linux/.test(spawnSync("script", ["--version"]).stdout ?? "");
const needsScript = hasScript ? {} : { skip: "needs script from util-linux" };

test("on a terminal it is pretty, and Deno asks for no permission", needsScript, () => {
  const flags = { node: "--import tsx", deno: "run --no-check", bun: "run" }[runtime];
  const { status, stdout } = spawnSync(
    "script",
    ["-qec", `"${process.execPath}" ${flags} ${program}`, "/dev/null"],
    {
      cwd: root,
      env: { ...process.env, NO_COLOR: "1", TSX_TSCONFIG_PATH: join(root, "tsconfig.json") },
      encoding: "utf8",
      timeout: 100_000,
    },
  );
  assert.equal(status, 0, stdout);
  assert.match(stdout, /^\S+Z INFO {2}Users\.login\(user: "ada", password: \*\*\*\) → .* ms\s*$/);
});

test("the example redirects the console to the logger, once, and puts it back", async () => {
  const { code, stdout, stderr } = await runProgram("examples/console-redirect.ts");
  assert.deepEqual([code, stderr], [0, ""]);
  const lines = stdout.trimEnd().split("\n");
  assert.equal(lines.pop(), "The console is itself again.");
  const records = lines.map((line) => JSON.parse(line));
  assert.deepEqual(records.map(({ level, source }) => [level, source]), [
    ["INFO", "console"],
    ["WARN", "console"],
    ["INFO", undefined],
  ]);
  assert.match(records[0].message, /^charging 12 with .*apiKey: .\*\*\*/s);
});
