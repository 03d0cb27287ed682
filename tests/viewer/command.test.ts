import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run } from "../../src/tools/cli/view.ts";
import { callweave } from "../cli/callweave.ts";
import { inProject } from "../tracer/support.ts";
import { sample, secondSample } from "./support.ts";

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
        [[trace, "--format", "svg"], /must be html or chrome/],
        [[trace, "--format", "chrome", "--out", trace], /exists and is not a Chrome trace/],
        [[trace + "x"], /no such file/],
        [[folder], /not an ordinary file/],
        [[trace, "--out", trace], /exists and is not a page/],
        [[trace, "--out", join(folder, "index.html")], /exists and is not a page/],
      ]
    ) await assert.rejects(run(args), message);
    assert.equal(readFileSync(trace, "utf8"), sample);
  }));

test("view --format chrome writes each process's calls as slices that nest", () =>
  inProject({ "1.jsonl": sample, "2.jsonl": secondSample }, async (cwd) => {
    const convert = async (name) => {
      const { stdout } = await callweave(["view", `${name}.jsonl`, "--format=chrome"], { cwd });
      assert.match(stdout, new RegExp(`calls to ${name}.chrome.json`));
      return JSON.parse(readFileSync(join(cwd, `${name}.chrome.json`), "utf8"));
    };
    const slicesOf = ({ traceEvents }) => traceEvents.filter(({ ph }) => ph === "X");
    const [first, second] = await Promise.all([convert(1), convert(2)]);
    // The two queries overlap, so one goes on a track of its own.
    assert.deepEqual(slicesOf(first).map(({ tid }) => tid), [1, 1, 2, 1, 1, 1]);
    assert.deepEqual(
      second.traceEvents.filter(({ name }) => name === "process_name").map(({ args }) => args.name),
      ["test/cart.test.mjs (4711)", "hash.mjs (4711, worker 1)"],
    );
    assert.deepEqual(slicesOf(second).map(({ pid }) => pid), [1, 1, 1, 1, 1, 1, 1, 2, 2]);
    assert.deepEqual(slicesOf(second)[1], {
      ph: "X",
      pid: 1,
      tid: 1,
      ts: 101_000,
      dur: 3000,
      name: "Cart.items",
      cat: "yielded",
      args: { file: "src/cart.mjs:7", yielded: '"Zoë"' },
    });
    assert.match(second.otherData.warnings[0], /reached its limit/);
    assert.deepEqual(await convert(2), second);
  }));
