import { readFile } from "node:fs/promises";
import { extname, resolve } from "node:path";
import {
  createFileWeaver,
  type FileWeaver,
  realPath,
  type Selection,
  type WeaveFilesOptions,
  withInlineMap,
} from "../register/internal.ts";
import { selectionOf } from "./options.ts";

/**
 * What {@link esbuild} returns.
 *
 * @example
 * ```ts
 * import { esbuild, type EsbuildPlugin } from "callweave/plugin";
 *
 * const plugins: EsbuildPlugin[] = [esbuild({ include: ["src"] })];
 * ```
 */
export interface EsbuildPlugin {
  /** Always `"callweave"`. */
  name: string;
  /** Called by esbuild. */
  setup(build: unknown): void;
}

/** What we use of esbuild's `PluginBuild`. */
interface Build {
  initialOptions: { absWorkingDir?: string; loader?: Record<string, string>; metafile?: boolean };
  onStart(start: () => void): void;
  onLoad(
    options: { filter: RegExp; namespace: string },
    load: (module: { path: string; with?: { type?: string } }) => Promise<object | undefined>,
  ): void;
  onEnd(end: (result: { metafile?: { inputs: object } }) => object): void;
}

/**
 * The esbuild plugin. List it first: the build fails if another plugin loads an included file. It
 * turns on `metafile`.
 *
 * @example
 * ```ts
 * import { esbuild } from "callweave/plugin";
 *
 * const config = { entryPoints: ["src/main.js"], plugins: [esbuild({ include: ["src"] })] };
 * ```
 */
export function esbuild(options: WeaveFilesOptions): EsbuildPlugin {
  const select = selectionOf(options);
  return { name: "callweave", setup: (build) => setUp(build as Build, select) };
}

function setUp(build: Build, select: (root?: string) => Selection): void {
  const { absWorkingDir = ".", loader: loaders = {} } = build.initialOptions;
  const offered = new Set<string>();
  let selection: Selection | undefined;
  let weaver: FileWeaver | undefined;

  build.onStart(() => {
    offered.clear();
    selection = select(absWorkingDir);
    weaver = createFileWeaver(selection);
  });

  build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async (module) => {
    const path = realPath(module.path);
    const loader = loaders[extname(module.path)] ?? "default";
    offered.add(path);
    const isCode = !module.with?.type && /^(?:default|[jt]sx?)$/.test(loader);
    if (!isCode || !weaver?.mayWeave(path)) return undefined;
    const woven = weaver.weaveWithMap(await readFile(path, "utf8"), path);
    return woven && { contents: withInlineMap(woven.code, woven.map, woven.own), loader };
  });

  // Only the list of inputs shows what an earlier plugin took.
  build.initialOptions.metafile = true;
  build.onEnd(({ metafile }) => ({
    errors: Object.keys(metafile?.inputs ?? {})
      .map((input) => realPath(resolve(absWorkingDir, input)))
      .filter((path) => selection?.files?.[path] && !offered.has(path))
      .map((path) => ({
        text: `Cannot weave ${selection!.files![path]}: another plugin loaded it. ` +
          "List callweave's plugin first, or exclude the file.",
      })),
  }));
}
