import assert from "node:assert/strict";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run } from "../../src/tools/cli/trace.ts";
import { inProject, isNode, traceFolder } from "./support.ts";

const files = {
  "app.mjs":
    `import { a } from "./src/a.mjs"; a.go(); console.log(globalThis.early, Object.keys(process.versions).join());`,
  "early.mjs": "globalThis.early = true;",
  "notes.txt": "precious",
  "src/a.mjs": "export const a = { go() {} };",
  "src/b.mjs": "",
};

test("trace refuses a wrong command line before it runs or writes anything", () =>
  inProject(files, async (folder) => {
    const at = (path) => join(folder, path);
    symlinkSync(at("app.mjs"), at("link.jsonl"));
    const [app, include, out] = [at("app.mjs"), ["--include", at("src")], [
      "--out",
      at("calls.jsonl"),
    ]];
    for (
      const [args, message] of [
        [[...out, app], /Expected --include/],
        [include, /Expected a program/],
        [["--include", "--out", "x", app], /--include needs a value/],
        [["--import", "tsx", app], /Unknown option --import.*--runtime-flag/],
        [[...out, ...out, ...include, app], /--out is given twice/],
        [[...out, ...include, "--include", at("scr/**"), app], /scr\/\*\*" matches no JavaScript/],
        [[...out, ...include, "--exclude", at("**"), app], /leaves out every file/],
        [
          [...out, "--include", at("src/a.mjs"), at("src/b.mjs"), app],
          /shell seems to have expanded/,
        ],
        [[...out, ...include, at("missing.mjs")], /no such file/],
        [[...out, ...include, "--", "no-such-command"], /no such script or command/],
        [[...out, ...include, "--runtime=bun", "--", "npm", "test"], /are for a script/],
        [[...out, ...include, "--max-size", "100", app], /--max-size must be 1kB or more/],
        [[...out, ...include, "--runtime", "python", app], /must be node, deno, bun/],
        [[...out, ...include, "--runtime", at("node"), app], /not installed/],
        [[...include, "--out", app, app], /name of a program/],
        [[...include, "--out", at("link.jsonl"), app], /exists and is not a trace/],
        [[...include, "--out", at("notes.txt"), app], /exists and is not a trace/],
        [[...include, "--out", at("src"), app], /must be an ordinary file/],
        [[...include, "--out", at("no/calls.jsonl"), app], /folder does not exist/],
      ]
    ) await assert.rejects(run(args), message);
    assert.ok(!existsSync(at("calls.jsonl")));
    for (const path of ["app.mjs", "notes.txt"]) {
      assert.equal(readFileSync(at(path), "utf8"), files[path]);
    }
  }));

test("--exclude takes a class of characters, and a file that cannot be parsed runs and is named", () =>
  inProject({
    "app.mjs":
      `import "./src/b1.mjs"; import "./src/ba.mjs"; await import("./src/bad.mjs").catch(() => {});`,
    "src/b1.mjs": "function one() {} one();",
    "src/ba.mjs": "function two() {} two();",
    "src/bad.mjs": "function {",
  }, async (folder) => {
    const run = await traceFolder(folder, [
      "--include=src",
      "--exclude=src/b[0-9].mjs",
      "--",
      "app.mjs",
    ]);
    assert.deepEqual([run.code, run.tree], [0, ["ba.two"]]);
    assert.match(run.stderr, /could not be parsed: src\/bad.mjs \(/);
  }));

test("trace replaces an older trace, passes runtime flags, and warns when nothing included loads", () =>
  inProject(
    { ...files, "calls.jsonl": '{"format":"callweave-trace","version":1}\nold\n' },
    async (folder) => {
      const flag = `${isNode ? "--import" : "--preload"}=./early.mjs`;
      const run = await traceFolder(folder, [
        "--include",
        "src/b.mjs",
        "--runtime-flag",
        flag,
        "app.mjs",
      ]);
      assert.match(run.stdout, /^true /);
      assert.match(run.stderr, /loaded none of the included files/);
      assert.doesNotMatch(run.text, /^old/m);
    },
  ));

test("--runtime runs the program on another runtime", () =>
  inProject(files, async (folder) => {
    const other = process.versions.bun ? "deno" : "bun";
    const run = await traceFolder(folder, ["--include", "src", "--runtime", other, "app.mjs"]);
    assert.match(run.stdout, new RegExp(`\\b${other}\\b`), run.stderr);
    assert.match(run.header.runtime, new RegExp(`^${other} \\d`));
    assert.deepEqual(run.tree, ["a.go"]);
  }));
