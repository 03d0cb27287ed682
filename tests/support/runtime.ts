import { spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const runtime = "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";
export const root = fileURLToPath(new URL("../..", import.meta.url));

/** The source file of an entry point, from the project's root. `entry` is "" for `callweave` itself. */
export const sourceOf = (entry) =>
  JSON.parse(readFileSync(join(root, "deno.json"), "utf8"))
    .imports[entry ? `callweave/${entry}` : "callweave"];

const flags = {
  node: ["--import", import.meta.resolve("tsx")],
  deno: ["run", "--allow-all", "--no-check", "--config", join(root, "deno.json")],
  bun: ["run"],
}[runtime];

/** Starts a program on the runtime that runs the tests. A relative path starts at the project's root. */
export function startProgram(file, args = [], options = {}) {
  return spawn(process.execPath, [...flags, file, ...args], {
    cwd: root,
    ...options,
    env: {
      ...process.env,
      NO_COLOR: "1",
      TSX_TSCONFIG_PATH: join(root, "tsconfig.json"),
      ...options.env,
    },
  });
}

/** Runs a program to its end: `{ code, signal, stdout, stderr }`. `options.input` is its standard input. */
export function runProgram(file, args = [], options = {}) {
  const child = startProgram(file, args, options);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => output[name] += text);
  }
  child.stdin.end(options.input);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ code, signal, ...output }));
  });
}

/** Calls `use` with a new folder, and removes the folder afterwards. */
export async function inTemporaryFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), "callweave-"));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export const sleep = (milliseconds = 0) => new Promise((done) => setTimeout(done, milliseconds));

/** Whether the garbage collector frees what `reference` points to. */
export async function isCollected(reference) {
  for (let round = 0; round < 20; round++) {
    await sleep(1);
    if (runtime === "bun") globalThis.Bun.gc(true);
    else globalThis.gc();
    if (!reference.deref()) return true;
  }
  return false;
}
