// The npm and JSR manifests must agree on version and exports, and with a release tag if one is given.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";

const [npm, jsr] = ["package.json", "deno.json"].map((file) =>
  JSON.parse(readFileSync(file, "utf8"))
);
const [tag = `v${npm.version}`] = process.argv.slice(2);
const sources = Object.entries(jsr.imports).map(([name, path]) => ({
  entry: name.replace(npm.name, "."),
  file: path.slice("./".length, -".ts".length),
}));
const tableOf = (rows, toPair) => Object.fromEntries(rows.map(toPair));

assert.equal(jsr.version, npm.version);
assert.equal(tag, `v${npm.version}`);
assert.deepEqual(npm.exports, {
  ...tableOf(sources, ({ entry, file }) => [entry, {
    require: `./dist/cjs/${file}.js`,
    default: `./dist/${file}.js`,
  }]),
  "./package.json": "./package.json",
});
// JSR has no peer dependencies, so the Nest module would install Nest for everyone.
assert.deepEqual(
  jsr.exports,
  tableOf(
    sources.filter(({ entry }) => entry !== "./nest"),
    ({ entry, file }) => [entry, `./${file}.ts`],
  ),
);
console.log(`Both manifests have version ${npm.version}, and agree on the entry points.`);
