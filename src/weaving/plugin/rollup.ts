import { existsSync, readFileSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import {
  createFileWeaver,
  type FileWeaver,
  realPath,
  type WeaveFilesOptions,
} from "../register/internal.ts";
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
    ): { code: string; map: string } | undefined;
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
  /** Learns Vite's root. */
  configResolved(config: { root: string }): void;
}

/**
 * A Rollup plugin that weaves the included modules.
 *
 * @example
 * ```ts
 * import { rollup } from "callweave/plugin";
 *
 * const config = { input: "src/main.js", plugins: [rollup({ include: ["src"] })] };
 * ```
 */
export function rollup(options: WeaveFilesOptions): RollupPlugin {
  return pluginFor(options, () => undefined);
}

/**
 * A plugin for Vite and Vitest that weaves the included modules, in builds and in the dev server.
 *
 * @example
 * ```ts
 * import { vite } from "callweave/plugin";
 *
 * const config = { plugins: [vite({ include: ["src"] })] };
 * ```
 */
export function vite(options: WeaveFilesOptions): VitePlugin {
  let root: string | undefined;
  return {
    ...pluginFor(options, () => root),
    enforce: "pre",
    configResolved(config) {
      root = config.root;
    },
  };
}

/** With these, Vite gives something that stands for the file, and not its code. */
const STAND_IN = /[?&](?:raw|url|worker|sharedworker)(?:&|$)/;

function pluginFor(options: WeaveFilesOptions, rootOf: () => string | undefined): RollupPlugin {
  const select = selectionOf(options);
  const start = () => createFileWeaver(select(rootOf()));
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
        if (!weaver.mayWeave(path)) return undefined;
        const woven = weaver.weaveWithMap(withMapComment(source, path), path);
        return woven && { code: woven.code, map: woven.map };
      },
    },
  };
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
