import { spawnSync } from "node:child_process";
import { basename } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { canRequireAgent, hasLoaderHooks } from "./node-versions.ts";
import { ownModule, type Settings } from "./settings.ts";

/** How to start the program: `command`, `flags`, `addedFlags`, then the program. */
export interface Runtime {
  /** Such as "node 20.19.0". */
  readonly title: string;
  readonly command: string;
  readonly flags: string[];
  readonly addedFlags: string[];
  readonly packages?: Settings["packages"];
}

export function chooseRuntime(choice: string | undefined, given: string[]): Runtime {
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
  const title = `${name} ${version}`;

  if (name === "deno") {
    const hasPermissions = flags.some((flag) =>
      /^(?:-[APRWNESI]\b|--allow-|--permission-set)/.test(flag)
    );
    const addedFlags = ["--preload", ownModule("agent/preload-deno").href];
    return {
      title,
      command,
      flags: ["run", ...hasPermissions ? [] : ["--allow-all"], ...flags],
      addedFlags,
      packages: { mitt: import.meta.resolve("mitt"), valibot: import.meta.resolve("valibot") },
    };
  }
  const preload = ownModule("agent/preload");
  if (preload.protocol !== "file:") {
    throw new Error(`Cannot trace on ${name} from JSR. Install callweave from npm.`);
  }
  if (name === "bun") {
    return { title, command, flags, addedFlags: ["--preload", fileURLToPath(preload)] };
  }
  return {
    title,
    command,
    flags,
    addedFlags: [...stackFlags(flags), ...nodePreload(preload, version)],
  };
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

/** With `--import`, a CommonJS program's promises would run ahead of its `process.nextTick`. */
function nodePreload(preload: URL, version: string): string[] {
  if (!hasLoaderHooks(version)) {
    throw new Error(`Cannot trace on Node ${version}: it takes 20.6 or later.`);
  }
  if (canRequireAgent(version) && preload.href.endsWith(".js")) {
    return ["--require", fileURLToPath(preload)];
  }
  // A worker inherits the flag, but not always the loader that our TypeScript sources need.
  const code = `import{isMainThread}from"node:worker_threads";if(isMainThread)await import(${
    JSON.stringify(preload.href)
  })`;
  return ["--import", `data:text/javascript,${encodeURIComponent(code)}`];
}

/** Advice adds frames, so recursion that fits Node's usual megabyte gets what the system allows. */
function stackFlags(flags: string[]): string[] {
  if (process.platform === "win32" || flags.some((flag) => /^--stack[-_]size/.test(flag))) {
    return [];
  }
  const limit = spawnSync("/bin/sh", ["-c", "ulimit -s"], { encoding: "utf8" }).stdout?.trim();
  return limit === "unlimited" || Number(limit) >= 8000 ? ["--stack-size=7000"] : [];
}
