import process from "node:process";
import { check, optionsOf } from "../../support/options/mod.ts";
import {
  fileEntries,
  findIncluded,
  realPath,
  type Selection,
  type WeaveFilesOptions,
} from "../register/internal.ts";

/** Checks the options now. The files are looked for later, once the bundler has told its root. */
export function selectionOf(options: WeaveFilesOptions): (bundlersRoot?: string) => Selection {
  const { root, ...globs } = check("weave", optionsOf(fileEntries()), options);
  return (bundlersRoot = process.cwd()) => {
    const selection = { ...globs, root: root ?? realPath(bundlersRoot) };
    return { ...selection, files: findIncluded(selection, "Cannot weave: ") };
  };
}
