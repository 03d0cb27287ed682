import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packedTarball } from "../support/packed.ts";
import { sourceOf } from "../support/runtime.ts";
import { loadCopy, testCopies } from "./cases.ts";
import { besideDependencies } from "./sources.ts";

testCopies("CommonJS beside ESM", () =>
  besideDependencies(async (folder) => {
    execFileSync("tar", ["-xzf", packedTarball(), "-C", folder]);
    const fileOf = (format, entry) =>
      join(folder, "package", format, sourceOf(entry).replace(/ts$/, "js"));
    const require = createRequire(import.meta.url);
    return [
      await loadCopy((entry) => require(fileOf("dist/cjs", entry))),
      await loadCopy((entry) => import(pathToFileURL(fileOf("dist", entry)).href)),
    ];
  }));

testCopies("joined files beside the small ones", () =>
  besideDependencies(async (folder) => {
    execFileSync("tar", ["-xzf", packedTarball(), "-C", folder]);
    const copyWith = (extension) =>
      loadCopy((entry) => {
        const file = join(folder, "package/dist", sourceOf(entry).replace(/ts$/, extension));
        return import(pathToFileURL(file).href);
      });
    return [await copyWith("node.js"), await copyWith("js")];
  }));
