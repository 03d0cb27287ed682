// Real packages of many styles give the same results plain, woven, advised and watched.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative } from "node:path";
import { test } from "node:test";
import { build } from "esbuild";
import { rewrite } from "../../src/weaving/rewriter/mod.ts";
import { root } from "../support/runtime.ts";
import { uses } from "./fixtures/package-uses.js";
import { evaluate, onWovenBus, passThrough, whileWatching } from "./support.ts";

/** The package as one script, with each of its modules put through `change`. */
async function bundle(specifier, change) {
  const loaders = (build) =>
    build.onLoad({ filter: /\.[cm]?[jt]s$/ }, ({ path }) => ({
      contents: change(readFileSync(path, "utf8"), relative(root, path)),
      loader: path.endsWith(".ts") ? "ts" : "js",
    }));
  const { outputFiles } = await build({
    entryPoints: [specifier],
    absWorkingDir: root,
    bundle: true,
    write: false,
    platform: "node",
    format: "cjs",
    tsconfigRaw: {},
    logLevel: "silent",
    plugins: [{ name: "change", setup: loaders }],
  });
  return outputFiles[0].text;
}

async function resultOf(code, use) {
  const module = { exports: {} };
  const require = createRequire(join(root, "package.json"));
  evaluate(code, { module, exports: module.exports, require });
  return JSON.stringify(await use(module.exports));
}

for (const [specifier, use] of Object.entries(uses)) {
  test(specifier, async (t) => {
    const functions = [];
    const weaving = (watch) => (source, path) => {
      const rewritten = rewrite(source, { path, watch });
      assert.deepEqual([rewritten.problem, rewritten.skipped], [undefined, []], path);
      if (!watch) functions.push(...rewritten.functions);
      return rewritten.code;
    };
    const expected = await resultOf(await bundle(specifier, (source) => source), use);
    const woven = await bundle(specifier, weaving(false));
    const advised = [];
    await onWovenBus(async (bus) => {
      assert.equal(await resultOf(woven, use), expected, "with no advice");
      passThrough(bus, functions, advised);
      assert.equal(await resultOf(woven, use), expected, "with advice");
    });
    const watchable = await bundle(specifier, weaving(true));
    const watched = await whileWatching(async (entered) => {
      assert.equal(await resultOf(watchable, use), expected, "with a watcher");
      return entered.length;
    });
    assert.ok(expected.length > 20 && advised.length > 50 && watched > 50);
    const enclosed = functions.filter(({ reenters }) => !reenters).length;
    t.diagnostic(`${functions.length} functions, ${enclosed} enclosed; ${advised.length} calls`);
  });
}
