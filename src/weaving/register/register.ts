import { readFileSync } from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { isMainThread } from "node:worker_threads";
import * as v from "valibot";
import { check, optionsOf } from "../../support/options/mod.ts";
import { createFileWeaver, type Settings, warningOf } from "./file-weaver.ts";
import { orNothing, realPath } from "./disk.ts";
import { hookLoaders, isHooksThread, seenByHooks } from "./hooks.ts";
import { loadedModules, whenModulesMayBeMissed } from "./loaded-modules.ts";
import { fileEntries, folder, type WeaveFilesOptions } from "./options.ts";
import { findIncluded } from "./selection.ts";

/**
 * The options of {@link register}.
 *
 * @example
 * ```ts
 * import type { RegisterOptions } from "callweave/register";
 *
 * const options: RegisterOptions = {
 *   include: ["src"],
 *   cache: false,
 *   onWarning(message) {
 *     throw new Error(message);
 *   },
 * };
 * ```
 */
export interface RegisterOptions extends WeaveFilesOptions {
  /**
   * A folder for rewritten modules, or `false`. Default: `callweave-cache-<user id>` in the
   * temporary folder. Processes can share it, and it can be deleted at any time. An entry is used
   * only while the file, its map, its name and the rewriter are the same. Entries hold your source
   * and are run as code, so none is used that another user owns or can write to.
   */
  readonly cache?: string | URL | boolean;
  /**
   * Is told of included code that runs without advice: a file that cannot be parsed or that a later
   * loader reads for itself, and an ES module that `require` loads on Deno, or its imports on Node
   * 20. Missed modules are looked for a second after the start, after such a `require`, and as the
   * program ends by itself. Default: `console.warn`.
   */
  readonly onWarning?: (message: string) => void;
}

/**
 * Rewrites the included modules as they load, so that `weave(bus)` can join their functions to a
 * bus. Call it from a file that runs before the program: `--import` on Node, `--preload` on Deno
 * and Bun. It rejects if a glob matches nothing, or if an included module has loaded already.
 *
 * The hooks are in place when the call returns, so a CommonJS file in `--require` need not await
 * it. Types and JSX are left for the runtime or tsx to compile.
 *
 * @example
 * ```ts
 * import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
 * import { tmpdir } from "node:os";
 * import { join } from "node:path";
 * import { pathToFileURL } from "node:url";
 * import { before, createBus } from "callweave";
 * import { register } from "callweave/register";
 * import { weave } from "callweave/weave";
 *
 * const root = mkdtempSync(join(tmpdir(), "shop-"));
 * writeFileSync(join(root, "cart.mjs"), "export function add(sku) {}");
 *
 * await register({ root, include: ["*.mjs"] });
 * const bus = createBus();
 * weave(bus);
 * before(bus, "cart.add", (call) => console.log(call.args));
 *
 * const { add } = await import(pathToFileURL(join(root, "cart.mjs")).href);
 * add("A-7"); // ["A-7"]
 * rmSync(root, { recursive: true });
 * ```
 */
export async function register(options: RegisterOptions): Promise<void> {
  if (isHooksThread()) return;
  const schema = optionsOf({
    ...fileEntries(),
    cache: v.optional(v.lazy((value) => typeof value === "boolean" ? v.boolean() : folder())),
    onWarning: v.optional(v.function()),
  });
  const { onWarning, ...given } = check("register", schema, options);
  const warn = onWarning ?? ((message: string) => console.warn(`callweave: ${message}`));
  const selection = { ...given, root: given.root ?? realPath(process.cwd()) };
  const settings = { ...selection, files: findIncluded(selection, "Cannot register: ") };

  // Before the first `await`, for a CommonJS file that cannot wait.
  hookLoaders(settings, (report) => report.problem && warn(warningOf(report)));

  await refuseMissed(missedFinder(settings), new Error().stack ?? "", warn);
  process.on("exit", (code) => {
    if (code || !isMainThread || seenByHooks().size) return;
    warn("No included module has loaded, so nothing was woven. Compiled files need source maps.");
  });
}

/** Throws for the included modules that have loaded already, and warns of any that are missed later. */
async function refuseMissed(
  findMissed: () => Promise<Missed[]>,
  stack: string,
  warn: (message: string) => void,
): Promise<void> {
  // The file that calls `register` cannot be loaded after it, so it is no reason to refuse.
  const isCaller = ({ path }: Missed) =>
    [path, pathToFileURL(path).href].some((name) => stack.includes(`${name}:`));
  const warnOf = (module: Missed) =>
    warn(
      isCaller(module)
        ? `${module.name} calls register, and so is not woven. Exclude it.`
        : `${module.name} is not woven, and runs without advice. It loaded before register, by ` +
          "require() of an ES module, or through a loader that was set up after register.",
    );

  let missed: Missed[];
  try {
    missed = await findMissed();
  } catch (error) {
    return warn(`Cannot tell if an included module loaded before register: ${error}`);
  }
  const early = missed.filter((module) => !isCaller(module)).map(({ name }) => name);
  if (early.length) {
    throw new Error(
      `Cannot register: ${listOf(early)} loaded before it, and would run without advice. ` +
        "Load included modules after register, with import(), or exclude them. " +
        "The file that calls register must run before the program: " +
        `${process.versions.deno || process.versions.bun ? "--preload" : "--import"} does that.`,
    );
  }
  missed.forEach(warnOf);
  whenModulesMayBeMissed(async () => (await findMissed()).forEach(warnOf));
}

interface Missed {
  readonly path: string;
  readonly name: string;
}

/** Finds, once each, the loaded modules that passed by every hook and have something to weave. */
function missedFinder(settings: Settings): () => Promise<Missed[]> {
  const examined = new Set<string>();
  let name = "";
  const trial = createFileWeaver(settings, ({ files }) => name = files[0]!);

  function hasFunctions(path: string): boolean {
    // A script can be given the name of a file that does not exist.
    const source = orNothing(() => readFileSync(path, "utf8")) ?? "";
    return trial.weave(source, path) !== source;
  }

  return async () => {
    const loaded = await loadedModules();
    const seen = seenByHooks();
    return loaded.flatMap((path) => {
      if (examined.has(path) || seen.has(path) || !trial.mayWeave(path)) return [];
      examined.add(path);
      return hasFunctions(path) ? { path, name } : [];
    });
  };
}

function listOf(names: string[]): string {
  const shown = names.toSorted().slice(0, 5).join(", ");
  return names.length > 5 ? `${shown} and ${names.length - 5} more` : shown;
}
