// How the agent gets into a program: by a flag for one script, or by the environment for a command.
import { spawnSync } from "node:child_process";
import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, delimiter, dirname, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import {
  hasLoaderHooks,
  hasSoundSyncHooks,
  isSourceFile,
} from "../../weaving/register/internal.ts";
// Loaded by path below. JSR compiles for npm only the files that some import reaches.
import type {} from "./agent/preload.ts";
import type {} from "./agent/preload-deno.ts";
import type { Settings } from "./settings.ts";

export interface Launch extends Pick<Settings, "isCommand" | "addedFlags" | "packages"> {
  /** Such as "node 20.19.0". A command may start several, and has none. */
  readonly runtime: string;
  readonly command: string;
  readonly args: string[];
  readonly env: Record<string, string>;
}

/** Whether a runtime would run this. A shell script, a binary or a package's tool is a command. */
export function isScript(path: string): boolean {
  if (basename(dirname(path)) === ".bin") return false;
  const stats = statSync(path, { throwIfNoEntry: false });
  if (isSourceFile(path) || (!stats && existsSync(`${path}.js`))) return true;
  // A folder with a command's name, such as node/, is rarely meant as the script.
  if (!stats?.isFile()) return !!stats && hasEntryPoint(path);
  const start = new Uint8Array(200);
  const file = openSync(path, "r");
  const text = new TextDecoder().decode(start.subarray(0, readSync(file, start)));
  closeSync(file);
  return text.startsWith("#!") ? /^.*\b(?:node|deno|bun|tsx)\b/.test(text) : !text.includes("\0");
}

const hasEntryPoint = (folder: string): boolean =>
  ["package.json", "index.js", "index.ts"].some((name) => existsSync(`${folder}/${name}`));

export function launchCommand([command, ...args]: string[]): Launch {
  const preload = preloadFile("a command");
  if (!isInstalled(command!)) {
    throw new Error(`Cannot run ${command}: there is no such script or command.`);
  }
  const quoted = (flag: string) => /[\s"\\]/.test(flag) ? JSON.stringify(flag) : flag;
  // Where there is no Node, the flag is for Deno, which knows only `--require`.
  const node = spawnSync("node", ["--version"], { encoding: "utf8" }).stdout?.slice(1).trim();
  const nodeFlags = node ? nodePreload(preload, node) : requiring(preload);
  const adding = (name: string, flags: string[]) => ({
    [name]: [process.env[name] ?? [], flags.map(quoted)].flat().join(" "),
  });
  const env = {
    ...adding("NODE_OPTIONS", nodeFlags),
    ...adding("BUN_OPTIONS", [`--preload=${fileURLToPath(preload)}`]),
  };
  return { runtime: "", command: command!, args, env, isCommand: true, addedFlags: [] };
}

function isInstalled(command: string): boolean {
  const folders = command === basename(command) ? process.env.PATH?.split(delimiter) ?? [] : [""];
  const endings = ["", ...process.env.PATHEXT?.split(";") ?? []];
  return folders.some((folder) =>
    endings.some((ending) =>
      statSync(resolve(folder, command + ending), { throwIfNoEntry: false })?.isFile()
    )
  );
}

export function launchScript(words: string[], choice: string | undefined, given: string[]): Launch {
  const current = process.versions.deno ? "deno" : process.versions.bun ? "bun" : "node";
  const name = choice ? /node|deno|bun/.exec(basename(choice))?.[0] : current;
  if (!name) {
    throw new TypeError(`--runtime must be node, deno, bun or the path of one, got "${choice}".`);
  }
  const isCurrent = !choice || choice === current;
  const command = isCurrent ? process.execPath : choice;
  const version = isCurrent ? process.versions[name]! : versionOf(command);
  // As `fork` does, so that `tsx callweave trace` and `node --import x callweave trace` work.
  const inherited = isCurrent && name !== "deno" ? process.execArgv : [];
  const flags = [...inherited.filter((flag) => !/^--(?:inspect|watch|hot)/.test(flag)), ...given];
  const launch = (addedFlags: string[], first: string[] = []): Launch => ({
    runtime: `${name} ${version}`,
    command,
    args: [...first, ...flags, ...addedFlags, ...words],
    env: {},
    isCommand: false,
    addedFlags,
  });

  if (name === "bun") return launch(["--preload", fileURLToPath(preloadFile("on bun"))]);
  if (name === "node") {
    return launch([...stackFlags(flags), ...nodePreload(preloadFile("on node"), version)]);
  }
  const hasPermissions = flags.some((flag) =>
    /^(?:-[APRWNESI]\b|--allow-|--permission-set)/.test(flag)
  );
  const first = hasPermissions ? ["run"] : ["run", "--allow-all"];
  return {
    ...launch(["--preload", ownModule("agent/preload-deno").href], first),
    packages: agentPackages(),
  };
}

/** Where each package is that the agent imports, and each that those import in turn. */
function agentPackages(): Record<string, string> {
  // On JSR each import names its package in full.
  if (!import.meta.url.startsWith("file:")) return {};
  const mapping = "@jridgewell/trace-mapping";
  const direct = [mapping, "@babel/parser", "magic-string", "mitt", "picomatch", "valibot"];
  const load = createRequire(import.meta.resolve(mapping));
  const indirect = ["@jridgewell/resolve-uri", "@jridgewell/sourcemap-codec"].map((name) => {
    const manifest = load.resolve(`${name}/package.json`);
    return [name, new URL(load(manifest).module, pathToFileURL(manifest)).href];
  });
  return Object.fromEntries([
    ...direct.map((name) => [name, import.meta.resolve(name)]),
    ...indirect,
  ]);
}

/** The URL of a file of this folder, from the sources and from the compiled package alike. */
function ownModule(path: string): URL {
  return new URL(path + (import.meta.url.endsWith(".ts") ? ".ts" : ".js"), import.meta.url);
}

function preloadFile(what: string): URL {
  const preload = ownModule("agent/preload");
  if (preload.protocol === "file:") return preload;
  throw new Error(`Cannot trace ${what} from JSR. Install callweave from npm.`);
}

function versionOf(command: string): string {
  const { stdout, error } = spawnSync(command, ["--version"], { encoding: "utf8" });
  const version = /\d+\.\d+\.\d+/.exec(stdout ?? "")?.[0];
  if (version) return version;
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  throw new Error(
    `Cannot run ${command}: ${
      code === "ENOENT" ? "it is not installed" : code ?? "it tells no version"
    }.`,
  );
}

const requiring = (
  preload: URL,
): string[] => ["--require", fileURLToPath(preload).replace(/\.([jt]s)$/, "-required.c$1")];

/** With `--import`, a CommonJS program's promises would run ahead of its `process.nextTick`. */
function nodePreload(preload: URL, version: string): string[] {
  if (!hasLoaderHooks(version)) {
    throw new Error(`Cannot trace on Node ${version}: it takes 20.6 or later.`);
  }
  // After Node 20, the thread that `register` starts fails on an ES module in `--require`.
  const [major, minor = 0] = version.split(".").map(Number);
  const canRequire = major === 20 ? minor >= 19 : hasSoundSyncHooks(version);
  if (preload.href.endsWith(".js")) {
    return canRequire ? requiring(preload) : ["--import", preload.href];
  }
  // A worker inherits the flag, but not always the loader that our TypeScript sources need.
  const code = `import{isMainThread}from"node:worker_threads";if(isMainThread)await import(${
    JSON.stringify(preload.href)
  })`;
  return ["--import", `data:text/javascript,${encodeURIComponent(code)}`];
}

/** A woven function's frame is larger, so recursion that fits Node's usual megabyte gets more. */
function stackFlags(flags: string[]): string[] {
  if (process.platform === "win32" || flags.some((flag) => /^--stack[-_]size/.test(flag))) {
    return [];
  }
  const limit = spawnSync("/bin/sh", ["-c", "ulimit -s"], { encoding: "utf8" }).stdout?.trim();
  return limit === "unlimited" || Number(limit) >= 8000 ? ["--stack-size=7000"] : [];
}
