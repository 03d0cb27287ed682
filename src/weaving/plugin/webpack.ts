import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { createFileWeaver, realPath, type WeaveFilesOptions } from "../register/internal.ts";
import { selectionOf } from "./options.ts";
// Loaded by path below. JSR compiles for npm only the files that some import reaches.
import type {} from "./webpack-loader.ts";

/**
 * What {@link webpack} returns.
 *
 * @example
 * ```ts
 * import { webpack, type WebpackPlugin } from "callweave/plugin";
 *
 * const plugins: WebpackPlugin[] = [webpack({ include: ["src"] })];
 * ```
 */
export interface WebpackPlugin {
  /** Called by webpack. */
  apply(compiler: unknown): void;
}

/** What we use of webpack's `Compiler`. */
interface Compiler {
  context: string;
  options: { module: { rules: unknown[] } };
}

/**
 * The webpack 5 plugin.
 *
 * @example
 * ```ts
 * import { webpack } from "callweave/plugin";
 *
 * const config = { entry: "./src/main.js", plugins: [webpack({ include: ["src"] })] };
 * ```
 */
export function webpack(options: WeaveFilesOptions): WebpackPlugin {
  const select = selectionOf(options);
  const extension = import.meta.url.endsWith(".ts") ? ".ts" : ".js";
  return {
    apply(compiler) {
      const { context, options } = compiler as Compiler;
      const selection = select(context);
      const { mayWeave } = createFileWeaver(selection);
      // webpack's cache on disk tells a loader's options apart by this alone.
      const globs = JSON.stringify([selection.root, selection.include, selection.exclude]);
      const ident = `callweave-${createHash("sha256").update(globs).digest("hex").slice(0, 16)}`;
      const loader = fileURLToPath(new URL(`webpack-loader${extension}`, import.meta.url));
      options.module.rules.push({
        enforce: "pre",
        test: (path: string) => /\.[cm]?[jt]sx?$/.test(path) && mayWeave(realPath(path)),
        use: [{ loader, ident, options: selection }],
      });
    },
  };
}
