// Lists the functions of the included files before they load, so that a guard which is only early
// can be told from a misspelled one.
import { readFileSync } from "node:fs";
import { rewrite, type WovenFunction } from "../rewriter/mod.ts";
import type { IncludedFiles } from "../weave/internal.ts";
import { orNothing } from "./disk.ts";

/** `files` has the name of each file by its path. A file is parsed only once the caller gets to it. */
export function functionsIn(files: Readonly<Record<string, string>>): IncludedFiles {
  const parsed = new Map<string, WovenFunction[]>();
  const read = (path: string) => orNothing(() => readFileSync(path, "utf8")) ?? "";
  function functionsAt(path: string): WovenFunction[] {
    if (!parsed.has(path)) parsed.set(path, rewrite(read(path), { path: files[path]! }).functions);
    return parsed.get(path)!;
  }
  return function* (hints): Generator<WovenFunction> {
    const unlikely: string[] = [];
    for (const [path, name] of Object.entries(files)) {
      const text = parsed.has(path) ? undefined : `${name} ${read(path)}`;
      const isLikely = !text || hints.some((words) => words.every((word) => text.includes(word)));
      if (isLikely) yield* functionsAt(path);
      else unlikely.push(path);
    }
    for (const path of unlikely) yield* functionsAt(path);
  };
}
