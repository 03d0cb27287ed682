import { readFileSync } from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { isMainThread } from "node:worker_threads";
import * as v from "valibot";
import { check, optionsOf } from "../../support/options/mod.ts";
import { sharedRuntime } from "../weave/internal.ts";
import {
  createFileWeaver,
  type OnFile,
  refusalOf,
  type Settings,
  warningOf,
} from "./file-weaver.ts";
import { orNothing, realPath } from "./disk.ts";
import { hasSeenAnyFile, hookLoaders, isHooksThread, wasSeenByHooks } from "./hooks.ts";
import { functionsIn } from "./included.ts";
import { loadedModules, whenModulesMayBeMissed } from "./loaded-modules.ts";
import { fileEntries, folder, type WeaveFilesOptions } from "./options.ts";
import { refuseRequiredModules } from "./required-modules.ts";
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
   * temporary folder.
   *
   * @remarks Processes can share it, and it can be deleted at any time. An entry is used only while
   * the file, its map, its name and the rewriter are unchanged. Entries contain your source and are
   * run as code, so those that another user owns or can write to are ignored.
   */
  readonly cache?: string | URL | boolean;
  /**
   * Gets a message for each included module that cannot be woven, which then runs without advice.
   * By default, such a module is an error.
   *
   * @remarks That is a file that cannot be parsed, an ES module that `require` loads on Deno, or
   * such a module's imports on Node 20. Modules that bypassed the hooks are looked for a second
   * after the start, after such a `require`, and at a normal exit. Without this option, finding one
   * is an uncaught error.
   */
  readonly onWarning?: (message: string) => void;
}

/**
 * Rewrites the included modules as they load. Call it from a preloaded file: `--import` on Node,
 * `--preload` on Deno and Bun. It rejects if a glob matches nothing or an included module has
 * already loaded.
 *
 * @remarks The hooks are in place when the call returns, so a CommonJS file in `--require` need not
 * await it. Types and JSX are left for the runtime or tsx to compile.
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
  const files = findIncluded(selection, "Cannot register: ");
  const settings = { ...selection, files, isStrict: !onWarning };
  const onProblem: OnFile = (report) => {
    if (!report.problem) return;
    if (!onWarning) throw refusalOf(report);
    onWarning(warningOf(report));
  };

  // Before the first `await`, for a CommonJS file that cannot wait.
  const { mayWeave } = hookLoaders(settings, onProblem);
  sharedRuntime().included.push(functionsIn(files));
  const nameIfMissed = missedNamer(settings);
  if (!onWarning) refuseRequiredModules(mayWeave, nameIfMissed);

  await refuseMissed(missedFinder(nameIfMissed), new Error().stack ?? "", warn, onProblem);
  process.on("exit", (code) => {
    if (code || !isMainThread || hasSeenAnyFile()) return;
    warn("No included module has loaded, so nothing was woven. Compiled files need source maps.");
  });
}

/** Throws for the included modules that have loaded already, and reports any that are missed later. */
async function refuseMissed(
  findMissed: () => Promise<Missed[]>,
  stack: string,
  warn: (message: string) => void,
  onProblem: OnFile,
): Promise<void> {
  // The file that calls `register` cannot be loaded after it, so it is no reason to refuse.
  const isCaller = ({ path }: Missed) =>
    [path, pathToFileURL(path).href].some((name) => stack.includes(`${name}:`));
  function report(module: Missed): void {
    const { path, name } = module;
    if (isCaller(module)) return warn(`${name} calls register, and so is not woven. Exclude it.`);
    const problem = "it loaded before register, by require() of an ES module, or through a " +
      "loader that was set up after register";
    onProblem({ path, files: [name], problem });
  }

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
  missed.forEach(report);
  whenModulesMayBeMissed(async () => (await findMissed()).forEach(report));
}

interface Missed {
  readonly path: string;
  readonly name: string;
}

/** Gives the name of an included file that has something to weave, and that no hook has seen. */
function missedNamer(settings: Settings): (path: string) => string | undefined {
  let name: string | undefined;
  const trial = createFileWeaver(settings, ({ files }) => name = files[0]);
  return (path) => {
    if (!trial.mayWeave(path) || wasSeenByHooks(path)) return undefined;
    // A script can be given the name of a file that does not exist.
    const source = orNothing(() => readFileSync(path, "utf8")) ?? "";
    return trial.weave(source, path) === source ? undefined : name;
  };
}

/** Finds, once each, the loaded modules that were missed. */
function missedFinder(nameIfMissed: (path: string) => string | undefined): () => Promise<Missed[]> {
  const examined = new Set<string>();
  return async () =>
    (await loadedModules()).flatMap((path) => {
      const name = !examined.has(path) && nameIfMissed(path);
      examined.add(path);
      return name ? { path, name } : [];
    });
}

function listOf(names: string[]): string {
  const shown = names.toSorted().slice(0, 5).join(", ");
  return names.length > 5 ? `${shown} and ${names.length - 5} more` : shown;
}
