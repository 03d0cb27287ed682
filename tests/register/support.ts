import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { compiledPackage } from "../cli/compiled.ts";
import { inTemporaryFolder, root, runtime } from "../support/runtime.ts";

export function writeFiles(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

export function inFolder(files, use) {
  return inTemporaryFolder((folder) => {
    writeFiles(folder, files);
    return use(realpathSync(folder));
  });
}

/** A project in which callweave is installed. */
export function inProject(files, use) {
  return inFolder({ "package.json": "{}", ...files }, (folder) => {
    mkdirSync(join(folder, "node_modules"), { recursive: true });
    symlinkSync(compiledPackage(), join(folder, "node_modules/callweave"));
    return use(folder);
  });
}

export const binary = (name) => join(root, "node_modules/.bin", name);

export const hostOf = (name, command) => ({
  name,
  command,
  flags: name === "deno" ? ["run", "--allow-all", "--no-check", "--no-lock"] : [],
  preload: name === "node" ? "--import" : "--preload",
});

export const currentHost = hostOf(runtime, process.execPath);

/** `{ code, stdout, stderr }`. The cache is kept inside `cwd`. */
export function run(cwd, command, args) {
  const env = { ...process.env, NO_COLOR: "1", TMPDIR: cwd, NODE_TEST_CONTEXT: undefined };
  return new Promise((resolve) =>
    execFile(
      command,
      args,
      { cwd, env },
      (error, stdout, stderr) => resolve({ code: error ? error.code : 0, stdout, stderr }),
    )
  );
}

/** Prints each woven call. */
export const aspectsFile = (options = `{ include: ["src"] }`, imports = "") =>
  `import { before, createBus } from "callweave";
  import { register } from "callweave/register";
  import { weave } from "callweave/weave";
  ${imports}
  await register(${options});
  const bus = createBus();
  weave(bus);
  before(bus, "*", (call) => console.log(call.name + "." + call.method));`;

/** Runs the first of `files`, after aspects.mjs. */
export function runWoven(host, files, { before = [], after = [] } = {}) {
  const [program] = Object.keys(files);
  const args = [...host.flags, ...before, host.preload, "./aspects.mjs", ...after, program];
  return inProject(
    { "aspects.mjs": aspectsFile(), ...files },
    (folder) => run(folder, host.command, args),
  );
}

export function assertPrints({ code, stdout, stderr }, lines) {
  assert.equal(code, 0, stderr);
  assert.deepEqual(stdout.trimEnd().split("\n"), lines, stderr);
}
