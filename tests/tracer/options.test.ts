import assert from "node:assert/strict";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run } from "../../src/cli/trace.ts";
import { findIncluded } from "../../src/tracer/included-files.ts";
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

test("globs select source files, and skip packages and dot folders unless they are named", () => {
  const paths = [
    "a.js",
    "src/a.ts",
    "src/a.d.ts",
    "src/a.css",
    "src/[id]/b.tsx",
    "src/.cache/c.js",
    "node_modules/p/d.js",
  ];
  return inProject(Object.fromEntries(paths.map((path) => [path, ""])), (folder) => {
    symlinkSync(folder + "/src", join(folder, "src/loop"));
    const found = (include, ...exclude) =>
      Object.values(findIncluded([include], exclude, folder)).sort();
    assert.deepEqual(found("**"), ["a.js", "src/[id]/b.tsx", "src/a.ts"]);
    assert.deepEqual(found("./src/"), ["src/[id]/b.tsx", "src/a.ts"]);
    assert.deepEqual(found("**/?.{js,ts}"), ["a.js", "src/a.ts"]);
    assert.deepEqual(found("*.js"), ["a.js"]);
    assert.deepEqual(found("src", "src/[id]"), ["src/a.ts"]);
    assert.deepEqual(found("**/node_modules/p/**"), ["node_modules/p/d.js"]);
    assert.throws(() => found("{a,b}".repeat(9)), /over 256 alternatives/);
  });
});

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
