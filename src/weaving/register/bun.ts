import { readFileSync } from "node:fs";
import process from "node:process";
import { orNothing } from "./disk.ts";
import type { FileWeaver, OnFile, Settings } from "./file-weaver.ts";
import { createSelector, findCompiled, findIncluded } from "./selection.ts";
import { hasSoundPlugins } from "./versions.ts";

type Load = (module: { path: string }) => { contents: string } | undefined;
type Build = { onLoad(options: { filter: RegExp }, load: Load): void };
type Bun = { plugin(plugin: { name: string; setup(build: Build): void }): void };

export function hookBun(weaver: FileWeaver, settings: Settings, onFile: OnFile): void {
  const mayDecline = hasSoundPlugins(process.versions.bun!);
  const filter = mayDecline ? /\.[cm]?[jt]sx?(?:\?.*)?$/ : exactFilter(settings, onFile);
  const load: Load = ({ path: specifier }) => {
    const path = specifier.replace(/(?<=\.[cm]?[jt]sx?)\?.*$/, "");
    if (mayDecline && !weaver.mayWeave(path)) return undefined;
    const source = readFileSync(path, "utf8");
    const contents = weaver.weave(source, path);
    return mayDecline && contents === source ? undefined : { contents };
  };
  const bun: Bun = Reflect.get(globalThis, "Bun");
  bun.plugin({ name: "callweave", setup: (build) => build.onLoad({ filter }, load) });
}

/** Names each included ES module. CommonJS would lose its exports, so it is reported instead. */
function exactFilter(settings: Settings, onFile: OnFile): RegExp {
  const { nameOf, mayBeCompiled } = createSelector(settings);
  const included = Object.entries(settings.files ?? findIncluded(settings));
  const sources = new Map(included.map(([path, name]) => [path, [name]]));
  for (const [path, paths] of findCompiled(settings.root)) {
    const files = paths.flatMap((source) => nameOf(source) ?? []);
    if (files.length && mayBeCompiled(path)) sources.set(path, files);
  }
  const paths = [...sources].flatMap(([path, files]) => {
    if (!isCommonJs(path)) return path.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    onFile({ path, files, problem: "CommonJS takes Bun 1.5 or later" });
    return [];
  });
  return new RegExp(`^(?:${paths.join("|")})(?:\\?.*)?$`);
}

function isCommonJs(path: string): boolean {
  if (/\.c[jt]s$/.test(path)) return true;
  const source = orNothing(() => readFileSync(path, "utf8")) ?? "";
  return /\b(?:module\.exports\b|exports[.,[])/.test(source) && !/^export\b/m.test(source);
}
