import { spawn } from "node:child_process";
import { join } from "node:path";
import { root, runtime, startProgram } from "../support/runtime.ts";
import { compiledPackage } from "./compiled.ts";

/** Set it to "/path/to/node /path/to/dist/src/tools/cli/main.js" to try a build on another runtime. */
const [otherRuntime, ...otherArgs] = process.env.CALLWEAVE_COMMAND?.split(" ") ?? [];

/** Node gets the slow start of tsx only where `isTypeScript` asks for it. */
const isBareNode = ({ isTypeScript } = {}) => runtime === "node" && !isTypeScript;

/** Starts a program in the way that the command is started. */
export function startPlain(file, args, options = {}) {
  if (!otherRuntime && !isBareNode(options)) return startProgram(file, args, options);
  return spawn(otherRuntime ?? process.execPath, [...otherArgs.slice(0, -1), file, ...args], {
    cwd: root,
    ...options,
    env: { ...process.env, NO_COLOR: "1", ...options.env },
  });
}

export function startCallweave(args, options) {
  const main = otherArgs.at(-1) ??
    (isBareNode(options)
      ? join(compiledPackage(), "dist/src/tools/cli/main.js")
      : join(root, "src/tools/cli/main.ts"));
  return startPlain(main, args, options);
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

export const callweave = (args, options) => outputOf(startCallweave(args, options), options?.input);
export const fixture = "tests/audit/fixtures/version-1.jsonl";
export const signedFixture = "tests/audit/fixtures/version-1-signed.jsonl";
