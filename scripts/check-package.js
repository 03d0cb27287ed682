// Uses the npm package as its users get it: packed, or from a git URL, and installed outside the
// checkout.
import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import {
  checkCommand,
  checkLinks,
  checkPlugin,
  checkReadmeExample,
  checkRegister,
  checkRoundTrip,
  newProject,
  run,
  runForOutput,
  scratch,
} from "./consumer-checks.js";

const manifestText = readFileSync("package.json", "utf8");
const manifest = JSON.parse(manifestText);
const entryPoints = Object.keys(manifest.exports).filter((entry) => entry !== "./package.json")
  .map((entry) => manifest.name + entry.slice(1));
const withoutNest = entryPoints.filter((entry) => entry !== "callweave/nest");
const deno = ["deno", "run", "--allow-all"];

const install = (folder, source) =>
  runForOutput(folder, "npm", "install", "--include=dev", "--no-audit", "--loglevel=warn", source);

/** Nest is not installed here, since no other entry point may need it. */
async function checkModules(tarball) {
  const folder = newProject("scripts/consumer", withoutNest);
  const { stderr } = await install(folder, tarball);
  assert.doesNotMatch(stderr, /callweave/, "npm must have nothing to warn a user of.");
  assert.ok(!existsSync(join(folder, "node_modules/@nestjs")));
  const home = join(folder, "node_modules", manifest.name);
  assert.equal(JSON.parse(readFileSync(join(home, "package.json"))).scripts.prepare, undefined);
  checkLinks(home);
  // Deno gets no permission here: the core and the log need none.
  for (const runtime of [["node"], ["deno", "run"], ["bun"]]) {
    await checkRoundTrip(folder, ...runtime);
  }
  for (const runtime of [["node"], deno, ["bun"]]) {
    await run(folder, ...runtime, "entries.js");
    await checkCommand(folder, runtime, [...runtime, join(home, manifest.bin.callweave)]);
    await checkRegister(folder, ...runtime);
    await checkPlugin(folder, "esbuild", ...runtime);
  }
  await checkPlugin(folder, "webpack", "node");
  cpSync(join(home, "examples/main.ts"), join(folder, "main.ts"));
  for (const runtime of [["tsx"], deno, ["bun"]]) {
    await checkReadmeExample(folder, ...runtime);
    await run(folder, ...runtime, "main.ts");
  }
  const version = await run(folder, "node_modules/.bin/callweave", "--version");
  assert.equal(version.trim(), manifest.version);
  // The declarations must compile for a user who has neither our dev dependencies nor our settings.
  const settings = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022"];
  await run(folder, "tsc", ...settings, "entries-typed.ts");
}

async function checkBun(tarball) {
  const folder = newProject("scripts/consumer", []);
  await run(folder, "bun", "add", tarball);
  await checkRoundTrip(folder, "bun");
  const version = await run(folder, "bun", "x", "--bun", "--no-install", "callweave", "--version");
  assert.equal(version.trim(), manifest.version);
}

/** With the oldest Node and TypeScript that we support, and Jest with no configuration. */
async function checkCommonJs(tarball) {
  const folder = newProject("scripts/consumer-commonjs", entryPoints);
  await install(folder, tarball);
  const [node, tsc, jest] = ["node", "tsc", "jest"].map((name) =>
    join(folder, "node_modules/.bin", name)
  );
  assert.equal((await run(folder, node, "--version")).trim(), "v20.0.0");
  await run(folder, tsc);
  for (const runtime of [[node], deno, ["bun"]]) {
    await run(join(folder, "built"), ...runtime, "entries-typed.js");
    await checkRoundTrip(join(folder, "built"), ...runtime);
  }
  assert.match(await run(folder, "node", "woven.js"), /^cart\.Cart\.add$/m);
  for (const version of [jest, resolve("node_modules/.bin/jest")]) await run(folder, version);
}

/** This installs the last commit, and not the working tree. */
async function checkGit() {
  const folder = newProject("scripts/consumer", []);
  await install(folder, `git+${pathToFileURL(resolve("."))}`);
  await checkRoundTrip(folder, "node");
}

async function checkTarball() {
  await run(".", "npm", "pack", "--loglevel=error", "--pack-destination", scratch);
  assert.equal(readFileSync("package.json", "utf8"), manifestText, "Packing changed package.json.");
  const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`);
  await run(".", "publint", "--strict", tarball);
  await run(".", "attw", tarball);
  for (const check of [checkModules, checkBun, checkCommonJs]) await check(tarball);
}

// The install from git takes as long as all the rest. Each must end before the scratch folder goes.
for (const { reason } of await Promise.allSettled([checkTarball(), checkGit()])) {
  if (reason) throw reason;
}
console.log("The package installs and runs.");
