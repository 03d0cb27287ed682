// Uses the package as its users get it: packed, or from a git URL, and installed outside the checkout.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const scratch = mkdtempSync(join(tmpdir(), "callweave-package-"));
const env = {
  ...process.env,
  NO_COLOR: "1",
  PATH: resolve("node_modules/.bin") + delimiter + process.env.PATH,
};

function run(cwd, command, ...args) {
  console.log(">", command, ...args);
  try {
    return execFileSync(command, args, {
      cwd,
      env,
      encoding: "utf8",
      stdio: ["ignore", "pipe", "inherit"],
    });
  } catch (error) {
    console.error(error.stdout);
    throw new Error(`${command} failed`);
  }
}

const entryPoints = Object.keys(manifest.exports).filter((entry) => entry !== "./package.json")
  .map((entry) => manifest.name + entry.slice(1));
const withoutNest = entryPoints.filter((entry) => entry !== "callweave/nest");

/** A copy of `project`, with the package from `source` and files that import these `entries`. */
function install(project, entries, source) {
  const folder = mkdtempSync(join(scratch, "project-"));
  cpSync(project, folder, { recursive: true });
  const imports = entries.map((entry, index) => `export * as entry${index} from "${entry}";\n`)
    .join("");
  for (const file of ["entries.js", "entries-typed.ts"]) writeFileSync(join(folder, file), imports);
  run(folder, "npm", "install", "--include=dev", "--loglevel=error", source);
  return folder;
}

function checkRoundTrip(folder, ...runtime) {
  const printed = run(folder, ...runtime, "round-trip.js");
  assert.match(printed, /"password":"\*\*\*"/);
  assert.match(printed, /^welcome user@example\.com$/m);
  assert.doesNotMatch(printed, /hunter2/);
}

function checkCommand(folder, ...runtime) {
  const command = [...runtime, join("node_modules", manifest.name, manifest.bin.callweave)];
  run(folder, ...command, "trace", "--include", "cart.js", "--out", "calls.jsonl", "shop.js");
  assert.match(readFileSync(join(folder, "calls.jsonl"), "utf8"), /A-7/);
  run(folder, ...command, "view", "calls.jsonl", "--out", "calls.html");
  assert.match(readFileSync(join(folder, "calls.html"), "utf8"), /<script/);
  for (const file of ["calls.jsonl", "calls.html"]) rmSync(join(folder, file));
}

function checkWeaving(folder, preload, ...runtime) {
  const woven = /^cart\.Cart\.add$/m;
  assert.match(run(folder, ...runtime, preload, "./aspects.js", "shop.js"), woven);
  run(folder, ...runtime, "bundle.js", import.meta.resolve("esbuild"));
  assert.match(run(folder, ...runtime, "shop.min.js"), woven);
  rmSync(join(folder, "shop.min.js"));
}

/** Nest is not installed here, since no other entry point may need it. */
function checkModules(tarball) {
  const folder = install("scripts/consumer", withoutNest, tarball);
  assert.ok(!existsSync(join(folder, "node_modules/@nestjs")));
  // Deno gets no permission here: the core and the log need none.
  for (const runtime of [["node"], ["deno", "run"], ["bun"]]) checkRoundTrip(folder, ...runtime);
  for (const runtime of [["node"], ["deno", "run", "--allow-all"], ["bun"]]) {
    run(folder, ...runtime, "entries.js");
    checkCommand(folder, ...runtime);
    checkWeaving(folder, runtime[0] === "node" ? "--import" : "--preload", ...runtime);
  }
  cpSync("examples/main.ts", join(folder, "main.ts"));
  for (const runtime of [["tsx"], ["deno", "run", "--allow-all"], ["bun"]]) {
    run(folder, ...runtime, "main.ts");
  }
  assert.ok(run(folder, "node_modules/.bin/callweave", "--version").includes(manifest.version));
  // The declarations must compile for a user who has neither our dev dependencies nor our settings.
  const settings = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022"];
  run(folder, "tsc", ...settings, "entries-typed.ts");
}

/** With the oldest Node and TypeScript that we support, and Jest with no configuration. */
function checkCommonJs(tarball) {
  const folder = install("scripts/consumer-commonjs", entryPoints, tarball);
  const [node, tsc, jest] = ["node", "tsc", "jest"].map((name) =>
    join(folder, "node_modules/.bin", name)
  );
  assert.equal(run(folder, node, "--version").trim(), "v20.0.0");
  run(folder, tsc);
  for (const runtime of [[node], ["deno", "run", "--allow-all"], ["bun"]]) {
    run(join(folder, "built"), ...runtime, "entries-typed.js");
    checkRoundTrip(join(folder, "built"), ...runtime);
  }
  assert.match(run(folder, "node", "woven.js"), /^cart\.Cart\.add$/m);
  for (const version of [jest, resolve("node_modules/.bin/jest")]) run(folder, version);
}

try {
  run(".", "npm", "pack", "--loglevel=error", "--pack-destination", scratch);
  const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`);
  run(".", "publint", "--strict", tarball);
  run(".", "attw", tarball);
  checkModules(tarball);
  checkCommonJs(tarball);
  checkRoundTrip(install("scripts/consumer", [], `git+${pathToFileURL(resolve("."))}`), "node");
  console.log("The package installs and runs.");
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
