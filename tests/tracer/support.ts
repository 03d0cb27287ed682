import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { inTemporaryFolder, root, runProgram, runtime, startProgram } from "../support/runtime.ts";

export const main = join(root, "src/cli/main.ts");

/** Set it to "/path/to/node /path/to/dist/src/cli/main.js" to try a build on another runtime. */
const [otherRuntime, ...otherArgs] = process.env.CALLWEAVE_COMMAND?.split(" ") ?? [];

export function startCommand(args, options) {
  if (!otherRuntime) return startProgram(main, args, options);
  return spawn(otherRuntime, [...otherArgs, ...args], {
    ...options,
    env: { ...process.env, NO_COLOR: "1" },
  });
}

/** `{ code, signal, stdout, stderr }`, once the child has ended. */
export function outputOf(child, input?) {
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => output[name] += text);
  }
  child.stdin.end(input);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ code, signal, ...output }));
  });
}

export function writeFiles(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

export function inProject(files, use) {
  return inTemporaryFolder((folder) => {
    writeFiles(folder, { "package.json": "{}", ...files });
    return use(folder);
  });
}

/** The records of a folder's trace. `tree` has a name for each call, after a dot for each caller. */
export function traceIn(folder) {
  const path = join(folder, "calls.jsonl");
  if (!existsSync(path)) return {};
  const text = readFileSync(path, "utf8");
  assert.ok(text.endsWith("\n"));
  const [header, ...records] = text.trimEnd().split("\n").map((line) => JSON.parse(line));
  const calls = records.filter(({ type }) => type === "call");
  const depths = new Map([[undefined, -1]]);
  const tree = calls.map(({ id, parent, name, method }) => {
    depths.set(id, depths.get(parent) + 1);
    return `${". ".repeat(depths.get(id))}${name}.${method}`;
  });
  const untraced = records.filter(({ type }) => type === "untraced")
    .map(({ reason, name }) => `${reason} ${name}`).sort();
  return { text, header, records, calls, tree, untraced };
}

export async function traceFolder(cwd, args, input?) {
  return { ...await outputOf(startCommand(["trace", ...args], { cwd }), input), ...traceIn(cwd) };
}

/** Traces the first of `files`, and checks that it prints just what it prints untraced. */
export function traceUnchanged(files, options = ["--include", "src/**"]) {
  const [program] = Object.keys(files);
  return inProject(files, async (cwd) => {
    const [plain, traced] = await Promise.all([
      otherRuntime
        ? outputOf(
          spawn(otherRuntime, [...otherArgs.slice(0, -1), program], {
            cwd,
            env: { ...process.env, NO_COLOR: "1" },
          }),
        )
        : runProgram(program, [], { cwd }),
      traceFolder(cwd, [...options, program]),
    ]);
    assert.equal(plain.code, 0, plain.stderr);
    assert.equal(traced.code, 0, traced.stderr);
    assert.equal(traced.stdout, plain.stdout);
    return traced;
  });
}

export const isNode = runtime === "node";
