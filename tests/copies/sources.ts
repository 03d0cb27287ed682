import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { root, sourceOf } from "../support/runtime.ts";
import { loadCopy } from "./cases.ts";

/** The copy whose `mod.ts` and `src` are in `folder`. */
export const loadSources = (folder) =>
  loadCopy((entry) => import(pathToFileURL(join(folder, sourceOf(entry))).href));

/** Calls `use` with a new folder inside the project, where the dependencies of a copy resolve. */
export async function besideDependencies(use) {
  mkdirSync(join(root, ".callweave"), { recursive: true });
  const folder = mkdtempSync(join(root, ".callweave/copy-"));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
