import { existsSync, readFileSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import {
  createFileWeaver,
  type FileWeaver,
  functionsIn,
  isSourceFile,
  realPath,
  type WeaveFilesOptions,
} from "../register/internal.ts";
import { registryKey } from "../rewriter/internal.ts";
import { selectionOf } from "./options.ts";

/**
 * What {@link rollup} returns.
 *
 * @example
 * ```ts
 * import { rollup, type RollupPlugin } from "callweave/plugin";
 *
 * const plugins: RollupPlugin[] = [rollup({ include: ["src"] })];
 * ```
 */
export interface RollupPlugin {
  /** Always `"callweave"`. */
  name: string;
  /** Looks for the included files. */
  buildStart(): void;
  /** Rewrites a module, before other plugins compile it. */
  transform: {
    order: "pre";
    handler(
      source: string,
      id: string,
    ): { code: string; map: string | null } | undefined;
  };
}

/**
 * What {@link vite} returns.
 *
 * @example
 * ```ts
 * import { vite, type VitePlugin } from "callweave/plugin";
 *
 * const plugins: VitePlugin[] = [vite({ include: ["src"] })];
 * ```
 */
export interface VitePlugin extends RollupPlugin {
  /** Ahead of Vite's own plugins. */
  enforce: "pre";
  /** Learns Vite's root, and whether Vitest is running. */
  configResolved(config: { root: string; plugins?: readonly { name: string }[] }): void;
}

/**
 * The Rollup plugin.
 *
 * @example
 * ```ts
 * import { rollup } from "callweave/plugin";
 *
 * const config = { input: "src/main.js", plugins: [rollup({ include: ["src"] })] };
 * ```
 */
export function rollup(options: WeaveFilesOptions): RollupPlugin {
  return pluginFor(options, {});
}

/**
 * The plugin for Vite's builds and dev server, and for Vitest.
 *
 * @example
 * ```ts
 * import { vite } from "callweave/plugin";
 *
 * const config = { plugins: [vite({ include: ["src"] })] };
 * ```
 */
export function vite(options: WeaveFilesOptions): VitePlugin {
  const host: Host = {};
  return {
    ...pluginFor(options, host),
    enforce: "pre",
    configResolved(config) {
      host.root = config.root;
      host.isVitest = config.plugins?.some(({ name }) => name.startsWith("vitest"));
    },
  };
}

interface Host {
  root?: string;
  isVitest?: boolean;
}

/** With these, Vite gives something that stands for the file, and not its code. */
const STAND_IN = /[?&](?:raw|url|worker|sharedworker)(?:&|$)/;

function pluginFor(options: WeaveFilesOptions, host: Host): RollupPlugin {
  const select = selectionOf(options);
  const start = () => createFileWeaver(select(host.root));
  let weaver: FileWeaver | undefined;
  return {
    name: "callweave",
    buildStart() {
      weaver = start();
    },
    transform: {
      order: "pre",
      handler(source, id) {
        if (!isAbsolute(id) || STAND_IN.test(id)) return undefined;
        weaver ??= start();
        const path = realPath(resolve(id.replace(/\?.*/s, "")));
        const woven = weaver.mayWeave(path)
          ? weaver.weaveWithMap(withMapComment(source, path), path)
          : undefined;
        if (host.isVitest && isSourceFile(path) && /callweave\/weave["']/.test(source)) {
          const code = (woven?.code ?? source) + listingOf(select(host.root).files!);
          return { code, map: woven?.map ?? null };
        }
        return woven && { code: woven.code, map: woven.map };
      },
    },
  };
}

/**
 * A test file imports only some modules, so the guards on the others need a list of their functions.
 * A bundle gets none, since that would publish the names in files that are no part of it.
 */
function listingOf(files: Readonly<Record<string, string>>): string {
  const registry = `(globalThis[Symbol.for("${registryKey}")]??={modules:[]})`;
  return `\n;(${registry}.included??=[]).push(()=>${JSON.stringify([...functionsIn(files)([])])});`;
}

/** Vite puts spaces over the comment that links a file to its source map. */
function withMapComment(source: string, path: string): string {
  const code = source.trimEnd();
  if (!source.includes("  ", code.length) || !existsSync(path)) return source;
  const onDisk = readFileSync(path, "utf8");
  return onDisk.startsWith(code) && onDisk.includes("sourceMappingURL", code.length)
    ? onDisk
    : source;
}
