import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createProgress } from "../../src/tools/cli/progress.ts";
import { calls, withFile } from "../audit/samples.ts";
import { root } from "../support/runtime.ts";
import { callweave, startCallweave } from "./callweave.ts";

test("--version is the package's", async () => {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  assert.equal((await callweave(["--version"])).stdout, `${version}\n`);
});

test("help that was asked for is a success, at every level", async () => {
  for (
    const [args, text] of [
      [["--help"], /audit +Query or verify/],
      [["help", "audit"], /verify +Check/],
      [["audit", "query", "--help"], /--actor/],
      [["audit", "verify", "-h"], /--head/],
    ]
  ) {
    const { code, stdout } = await callweave(args);
    assert.equal(code, 0);
    assert.match(stdout, text);
  }
});

test("a missing or unknown command ends with 2, and prints nothing on standard output", async () => {
  for (
    const [args, text] of [[[], /^Usage/], [["toString"], /Unknown command: got "toString"/], [[
      "audit",
      "x",
    ], /query, verify/]]
  ) {
    const { code, stdout, stderr } = await callweave(args);
    assert.deepEqual([code, stdout], [2, ""]);
    assert.match(stderr, text);
  }
});

test("a reader that leaves early is no failure", () =>
  withFile(calls(3000), async (path) => {
    const child = startCallweave(["audit", "query", path, "--json", "--limit=3000", "--quiet"]);
    let stderr = "";
    child.stderr.on("data", (text) => stderr += text);
    child.stdout.once("data", () => child.stdout.destroy());
    const [code] = await once(child, "close");
    assert.deepEqual([code, stderr], [0, ""]);
  }));

test("progress shows only on long runs: as lines in a log, and as one line on a terminal", () => {
  for (
    const [isTTY, expected] of [
      [false, "Read 1,000 records (10%)\nRead 7,000 records (70%)\n"],
      [
        true,
        "Read 1,000 records (10%)\r\x1b[KRead 2,000 records (20%)\r\x1b[KRead 7,000 records (70%)\r\x1b[K",
      ],
    ]
  ) {
    let now = 0;
    let written = "";
    const progress = createProgress({ isTTY, write: (text) => written += text }, () => now);
    for (now of [500, 1000, 1050, 2000, 7000]) {
      progress.update({ count: now, fraction: now / 10_000 });
    }
    progress.clear();
    assert.equal(written, expected);
  }
});
