// Publishes to a stand-in for JSR on loopback, and uses the upload outside the checkout: on Deno, and
// on Node as the npm package that JSR makes of it.
import assert from "node:assert/strict";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import {
  checkCommand,
  checkLinks,
  checkPlugin,
  checkReadmeExample,
  checkRegister,
  checkRoundTrip,
  env,
  newProject,
  readmeCommand,
  run,
  scratch,
} from "./consumer-checks.js";
import { addNpmLayer, filesIn, startRegistry } from "./mock-jsr.js";

const { name, version, exports } = JSON.parse(readFileSync("deno.json", "utf8"));
const entryPoints = Object.keys(exports).filter((entry) => entry !== "./cli")
  .map((entry) => "callweave" + entry.slice(1));
const deno = ["deno", "run", "--allow-all"];
const upload = join(scratch, "upload");
const registry = await startRegistry(upload);

/** Each of Deno's permission flags that the manual names. */
function documentedFlags() {
  const manual = filesIn("docs").filter((file) => file.endsWith(".md"))
    .map((file) => readFileSync(join("docs", file), "utf8")).join("\n");
  return [...new Set(manual.match(/(?<=`)--allow-[^`\s]+(?=`)/g))];
}

async function checkDeno(folder) {
  rmSync(join(folder, "package.json"));
  writeFileSync(join(folder, "deno.json"), "{}");
  await run(folder, ...readmeCommand("deno add "));
  await run(folder, ...deno, "--check", "entries-typed.ts");
  await checkReadmeExample(folder, ...deno);
  // The core and the log need no permission.
  await checkRoundTrip(folder, "deno", "run");
  await checkRegister(folder, "deno", "run", "--allow-read", "--allow-sys");
  for (const flag of documentedFlags()) await run(folder, "deno", "run", flag, "shop.js");
  const command = readmeCommand("deno run -A ").slice(0, 4);
  assert.equal((await run(folder, ...command, "--version")).trim(), version);
  await checkCommand(folder, deno, command);
}

/** The modules that the exports reach, by any import, even of types alone. */
async function reachedModules(folder) {
  const home = `${registry.url}${name}/${version}/`;
  writeFileSync(join(folder, "all.js"), 'import "./entries.js";\nimport "callweave/cli";\n');
  const { modules } = JSON.parse(await run(folder, "deno", "info", "--json", "all.js"));
  return modules.map(({ specifier }) => specifier).filter((url) => url.startsWith(home))
    .map((url) => url.slice(home.length));
}

/** Files that `module` may load by a path: it knows its own URL, and has their name in a string. */
function loadedByPath(module, files) {
  const code = readFileSync(join(upload, module), "utf8").replace(/^import [^;]*;/gm, "");
  if (!code.includes("import.meta.url")) return [];
  return files.filter((file) => new RegExp(`["\`/]${basename(file, ".ts")}["\`$.]`).test(code));
}

async function checkNpmLayer(modules) {
  const unreached = filesIn(upload).filter((file) =>
    /^src\/.*\.ts$/.test(file) && !modules.includes(file)
  );
  const missed = modules.flatMap((module) =>
    loadedByPath(module, unreached).map((file) => `${module} → ${file}`)
  );
  assert.ok(
    missed.length === 0,
    "JSR would not compile these files for npm, since no import reaches them. Where each is " +
      `loaded by its path, add \`import type {} from\` that path:\n${missed.join("\n")}`,
  );
  await addNpmLayer(upload, modules);
  const folder = newProject("scripts/consumer", entryPoints);
  await run(folder, "npm", "install", "--no-audit", "--install-links", `callweave@file:${upload}`);
  await run(folder, "node", "entries.js");
  await checkRegister(folder, "node");
  await checkPlugin(folder, "webpack", "node");
  const main = join("node_modules/callweave", exports["./cli"].replace(/\.ts$/, ".js"));
  for (const runtime of [["node"], deno, ["bun"]]) {
    await checkCommand(folder, runtime, [...runtime, main]);
  }
}

try {
  // Deno takes both of JSR's addresses from these, so nothing here can reach the real one.
  Object.assign(env, { JSR_URL: registry.url, JSR_NPM_URL: registry.url });
  await run(".", "deno", "publish", "--token", "dummy", "--no-provenance", "--allow-dirty");
  checkLinks(upload);
  // Or Deno would remember an earlier upload of this version.
  env.DENO_DIR = join(scratch, "deno");
  const folder = newProject("scripts/consumer", entryPoints);
  await checkDeno(folder);
  await checkNpmLayer(await reachedModules(folder));
  console.log("The package publishes to JSR, and runs from there.");
} finally {
  registry.close();
}
