// What a user does with the installed package, whichever registry it came from.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import process from "node:process";
import { promisify } from "node:util";

export const scratch = realpathSync(mkdtempSync(join(tmpdir(), "callweave-package-")));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** The environment of every command. */
export const env = {
  ...process.env,
  NO_COLOR: "1",
  DENO_NO_UPDATE_CHECK: "1",
  PATH: resolve("node_modules/.bin") + delimiter + process.env.PATH,
};

/** Gives `stdout` and `stderr`, and rejects with both if the command fails. */
export function runForOutput(cwd, command, ...args) {
  console.log(">", command, ...args);
  return promisify(execFile)(command, args, { cwd, env, maxBuffer: Infinity }).catch((error) => {
    throw new Error(error.message + error.stdout);
  });
}

export const run = async (...args) => (await runForOutput(...args)).stdout;

/** A copy of `template` outside the checkout, with files that import these `entries`. */
export function newProject(template, entries) {
  const folder = mkdtempSync(join(scratch, "project-"));
  cpSync(template, folder, { recursive: true });
  const imports = entries.map((entry, index) => `export * as entry${index} from "${entry}";\n`)
    .join("");
  for (const file of ["entries.js", "entries-typed.ts"]) writeFileSync(join(folder, file), imports);
  return folder;
}

const readme = readFileSync("README.md", "utf8");

/** The words of the README's shell line that starts with `start`. */
export function readmeCommand(start) {
  const line = readme.split("\n").find((line) => line.startsWith(start));
  assert.ok(line, `The README has no line that starts with "${start}".`);
  return line.split("#")[0].trim().split(/ +/);
}

/** Runs the first example. Its output is compared as in check-docs.js: "…" stands for anything. */
export async function checkReadmeExample(folder, ...runtime) {
  const [, code, expected = ""] = /^```ts\n([^]*?)^```\n(?:\s*Output:\s*```text\n([^]*?)^```)?/m
    .exec(readme);
  writeFileSync(join(folder, "readme.ts"), code);
  const printed = await run(folder, ...runtime, "readme.ts");
  const escaped = expected.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  assert.match(printed, new RegExp(escaped.replaceAll("…", ".*")));
}

/** Every relative link in the manual must lead to something that the package in `home` holds. */
export function checkLinks(home) {
  const pages = readdirSync(join(home, "docs")).filter((name) => name.endsWith(".md"));
  const dead = ["README.md", ...pages.map((name) => join("docs", name))].flatMap((page) => {
    const prose = readFileSync(join(home, page), "utf8").replace(/```[^]*?```|`.*?`/g, "");
    return [...prose.matchAll(/\]\((?!\w+:)([^#)]+)/g)]
      .filter(([, link]) => !existsSync(join(home, dirname(page), link)))
      .map(([, link]) => `${page} → ${link}`);
  });
  assert.ok(
    dead.length === 0,
    `These links are dead in the package. Add what they lead to to "files" in package.json and ` +
      `"publish.include" in deno.json:\n${dead.join("\n")}`,
  );
}

export async function checkRoundTrip(folder, ...runtime) {
  const printed = await run(folder, ...runtime, "round-trip.js");
  assert.match(printed, /"password":"\*\*\*"/);
  assert.match(printed, /^welcome user@example\.com$/m);
  assert.doesNotMatch(printed, /hunter2/);
}

/** `runtime` runs a script, and `command` is `callweave`. */
export async function checkCommand(folder, runtime, command) {
  const callweave = (...args) => run(folder, ...command, ...args);
  const read = (file) => readFileSync(join(folder, file), "utf8");
  await callweave("trace", "--include", "cart.js", "--out", "calls.jsonl", "shop.js");
  assert.match(read("calls.jsonl"), /A-7/);
  await callweave("view", "calls.jsonl", "--out", "calls.html");
  assert.match(read("calls.html"), /<script/);
  await run(folder, ...runtime, "audited.js");
  assert.match(await callweave("audit", "query", "audit.jsonl"), /Cart\.add/);
  for (const file of ["calls.jsonl", "calls.html", "audit.jsonl"]) rmSync(join(folder, file));
}

const woven = /^cart\.Cart\.add$/m;

export async function checkRegister(folder, ...runtime) {
  const preload = runtime[0] === "node" ? "--import" : "--preload";
  const { stdout, stderr } = await runForOutput(
    folder,
    ...runtime,
    ...[preload, "./aspects.js", "shop.js"],
  );
  assert.match(stdout, woven);
  assert.doesNotMatch(stderr, /Cannot/);
}

/** `bundler` is "esbuild" or "webpack". The project has neither, so it borrows the checkout's. */
export async function checkPlugin(folder, bundler, ...runtime) {
  await run(folder, ...runtime, `bundle-${bundler}.js`, import.meta.resolve(bundler));
  assert.match(await run(folder, ...runtime, "shop.min.js"), woven);
  rmSync(join(folder, "shop.min.js"));
}
