import assert from "node:assert/strict";
import { test } from "node:test";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { root, runProgram, runtime } from "../support/runtime.ts";

const program = "tests/log/default-logger-program.ts";

test("with no options and no terminal, logCalls writes JSON", async () => {
  const { code, stdout, stderr } = await runProgram(program);
  assert.deepEqual([code, stderr], [0, ""]);
  const { level, message, args } = JSON.parse(stdout);
  assert.deepEqual([level, message], ["INFO", "Users.login returned"]);
  assert.deepEqual(args, { user: "ada", password: "***" });
  assert.equal(
    Object.keys(JSON.parse(stdout)).join(),
    "message,level,time,callId,name,method,args,result,durationMs",
  );
});

// `script` from util-linux gives the program a terminal, on which Deno would ask for permissions.
const hasScript = /util-linux/.test(spawnSync("script", ["--version"]).stdout ?? "");
const needsScript = hasScript ? {} : { skip: "needs script from util-linux" };

function printedOnTerminal(file, denoPermissions = "") {
  const flags = {
    node: "--import tsx",
    deno: `run --no-check ${denoPermissions}`,
    bun: "run",
  }[runtime];
  const { status, stdout } = spawnSync(
    "script",
    ["-qec", `"${process.execPath}" ${flags} ${file}`, "/dev/null"],
    {
      cwd: root,
      env: { ...process.env, NO_COLOR: "1", TSX_TSCONFIG_PATH: join(root, "tsconfig.json") },
      encoding: "utf8",
      timeout: 100_000,
    },
  );
  assert.equal(status, 0, stdout);
  return stdout;
}

test("on a terminal it is pretty, and Deno asks for no permission", needsScript, () => {
  assert.match(
    printedOnTerminal(program),
    /^\S+Z INFO {2}Users\.login\(user: "ada", password: \*\*\*\) → .* ms\s*$/,
  );
});

const tslogProgram = "tests/log/tslog-program.ts";

test("with no terminal, tslogger writes JSON, and loses none of it at process.exit", async () => {
  const { code, stdout, stderr } = await runProgram(tslogProgram);
  assert.deepEqual([code, stderr], [0, ""]);
  const { message, args, _logMeta } = JSON.parse(stdout);
  assert.deepEqual([message, _logMeta.logLevelName], ["Users.login returned", "INFO"]);
  assert.deepEqual(args, { user: "ada", password: "***" });
});

test("on a terminal, tslogger writes one pretty line, even if Deno denies it", needsScript, () => {
  assert.match(
    printedOnTerminal(tslogProgram, "--no-prompt"),
    /^[^\n]*INFO\S*\s+\S*Users\.login\(user: "ada", password: \*\*\*\) → .* ms\s*$/,
  );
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
