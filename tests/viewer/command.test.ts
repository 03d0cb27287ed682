import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run } from "../../src/cli/view.ts";
import { callweave } from "../cli/callweave.ts";
import { inProject } from "../tracer/support.ts";
import { sample } from "./support.ts";

test("view writes a page beside the trace, replaces its own page, and warns of a cut", () =>
  inProject({ "calls.jsonl": sample }, async (cwd) => {
    const whole = await callweave(["view", "calls.jsonl"], { cwd });
    assert.deepEqual([whole.code, whole.stdout, whole.stderr], [
      0,
      "Wrote 6 calls to calls.html\n",
      "",
    ]);
    writeFileSync(join(cwd, "calls.jsonl"), sample.slice(0, -20));
    const cut = await callweave(["view", "calls.jsonl", "--out", "calls.html"], { cwd });
    assert.equal(cut.code, 0);
    assert.match(cut.stderr, /warning: This trace is cut off/);
    assert.match(
      readFileSync(join(cwd, "calls.html"), "utf8"),
      /role="alert">This trace is cut off/,
    );
  }));

test("view refuses a wrong command line, and overwrites neither the trace nor another page", () =>
  inProject({ "calls.jsonl": sample, "index.html": "<!doctype html>" }, async (folder) => {
    const trace = join(folder, "calls.jsonl");
    for (
      const [args, message] of [
        [[], /Expected one trace file, got none/],
        [[trace, "--open"], /Unknown option --open/],
        [[trace, "--out"], /--out needs a value/],
        [[trace, "--max-calls", "many"], /whole number/],
        [[trace + "x"], /no such file/],
        [[folder], /not an ordinary file/],
        [[trace, "--out", trace], /exists and is not a page/],
        [[trace, "--out", join(folder, "index.html")], /exists and is not a page/],
      ]
    ) await assert.rejects(run(args), message);
    assert.equal(readFileSync(trace, "utf8"), sample);
  }));
