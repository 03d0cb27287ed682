// The npm and JSR manifests must agree on version and exports, and with a release tag if one is given.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";

const [npm, jsr] = ["package.json", "deno.json"].map((file) =>
  JSON.parse(readFileSync(file, "utf8"))
);
const [tag = `v${npm.version}`] = process.argv.slice(2);
const sources = Object.entries(jsr.exports);

assert.equal(jsr.version, npm.version);
assert.equal(tag, `v${npm.version}`);
assert.deepEqual(
  npm.exports,
  Object.fromEntries(sources.map(([entry, path]) => [entry, `./dist/${path.slice(2, -3)}.js`])),
);
assert.deepEqual(
  jsr.imports,
  Object.fromEntries(sources.map(([entry, path]) => [npm.name + entry.slice(1), path])),
);
console.log(
  `Both manifests have version ${npm.version} and the same ${sources.length} entry points.`,
);
