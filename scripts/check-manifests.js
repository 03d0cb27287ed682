// The npm and JSR manifests must agree on version and exports, and with a release tag if one is given.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";

const [npm, jsr] = ["package.json", "deno.json"].map((file) =>
  JSON.parse(readFileSync(file, "utf8"))
);
const [tag = `v${npm.version}`] = process.argv.slice(2);
const sources = Object.fromEntries(
  Object.entries(jsr.imports).map(([name, path]) => [name.replace(npm.name, "."), path]),
);
// JSR has no peer dependencies, so the Nest module would install Nest for everyone.
const { "./nest": _nest, ...forJsr } = sources;

assert.equal(jsr.version, npm.version);
assert.equal(tag, `v${npm.version}`);
assert.deepEqual(
  Object.keys(npm.exports).sort(),
  [...Object.keys(sources), "./package.json"].sort(),
);
// The first condition that holds wins, and a bundler for Node has both `module` and `node`.
for (const entry of Object.keys(sources)) {
  assert.deepEqual(Object.keys(npm.exports[entry]), ["require", "node", "default"]);
  assert.deepEqual(Object.keys(npm.exports[entry].node), ["module", "default"]);
}
// JSR has no `bin`, so there the command is an entry point.
assert.deepEqual(jsr.exports, { ...forJsr, "./cli": "./src/tools/cli/main.ts" });
assert.ok(
  npm.scripts.prepare,
  "An install from git needs the `prepare` script, which an interrupted `npm pack` leaves out. " +
    "Restore it with `npm run postpack`.",
);
console.log(`Both manifests have version ${npm.version}, and agree on the entry points.`);
