import { readFileSync } from "node:fs";
import { extname } from "node:path";
import process from "node:process";
import { check, optionsOf } from "../../support/options/mod.ts";
import {
  fileEntries,
  findComponents,
  findIncluded,
  realPath,
  type Selection,
  type Settings,
  type WeaveFilesOptions,
} from "../register/internal.ts";
import { rewrite } from "../rewriter/mod.ts";

/** Checks the options now. The files are looked for later, once the bundler has told its root. */
export function selectionOf(options: WeaveFilesOptions): (bundlersRoot?: string) => Settings {
  const { root, ...globs } = check("weave", optionsOf(fileEntries()), options);
  return (bundlersRoot = process.cwd()) => {
    const selection = { ...globs, root: root ?? realPath(bundlersRoot) };
    refuseComponents(selection);
    return { ...selection, files: findIncluded(selection, "Cannot weave: "), isStrict: true };
  };
}

/** A framework's compiler gives the top level of a script a meaning that weaving would change. */
function refuseComponents(selection: Selection): void {
  const component = findComponents(selection).find(({ path }) => hasFunctions(path));
  if (!component) return;
  throw new Error(
    `Cannot weave ${component.name}: the script in a component cannot take advice. Move the ` +
      `functions that need it into a module, and exclude "**/*${extname(component.name)}".`,
  );
}

function hasFunctions(path: string): boolean {
  const scripts = /<script\b(?:"[^"]*"|'[^']*'|[^"'>])*>([^]*?)<\/script>|^---$([^]*?)^---$/gm;
  return [...readFileSync(path, "utf8").matchAll(scripts)].some(([, tagged, frontMatter]) => {
    const { functions, problem } = rewrite(tagged ?? frontMatter!, { path: "script.ts" });
    return functions.length > 0 || problem !== undefined;
  });
}
