import { cpSync } from "node:fs";
import { join } from "node:path";
import { root } from "../support/runtime.ts";
import { testCopies } from "./cases.ts";
import { besideDependencies, loadSources } from "./sources.ts";

testCopies("two copies", () =>
  besideDependencies(async (folder) => {
    for (const path of ["mod.ts", "src"]) {
      cpSync(join(root, path), join(folder, path), { recursive: true });
    }
    return [await loadSources(root), await loadSources(folder)];
  }));
