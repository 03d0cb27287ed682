import { readdirSync, realpathSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { type Glob, parseGlobs } from "./glob.ts";

const MAX_FILES = 50_000;

export const isSourceFile = (path: string): boolean =>
  /\.(?:[cm]?[jt]s|[jt]sx)$/.test(path) && !/\.d\.[cm]?ts$/.test(path);

/** The name to show for each included module, by its real path, as loaders report it. */
export function findIncluded(
  include: string[],
  exclude: string[],
  folder: string,
): Record<string, string> {
  const excluded = exclude.flatMap((pattern) => parseGlobs(pattern, folder));
  const files = new Map<string, string>();
  for (const pattern of include) {
    const paths = parseGlobs(pattern, folder).flatMap((
      glob,
    ) => [...walk(glob, glob.base, new Set())]);
    if (!paths.length) {
      throw new Error(
        `--include "${pattern}" matches no JavaScript or TypeScript file in ${folder}.`,
      );
    }
    for (const path of paths) {
      if (excluded.some((glob) => glob.matches(path))) continue;
      files.set(realpathSync(path), relative(folder, path).replaceAll(sep, "/"));
    }
  }
  if (!files.size) throw new Error("--exclude leaves out every file that --include matches.");
  if (files.size > MAX_FILES) {
    throw new RangeError(`--include matches ${files.size} files, and the limit is ${MAX_FILES}.`);
  }
  return Object.fromEntries(files);
}

function* walk(glob: Glob, path: string, visited: Set<string>): Generator<string> {
  let names: string[];
  try {
    if (!statSync(path).isDirectory()) {
      if (isSourceFile(path) && glob.matches(path)) yield path;
      return;
    }
    const real = realpathSync(path);
    if (!glob.mayEnter(path) || visited.has(real)) return;
    visited.add(real);
    names = readdirSync(path).sort();
  } catch {
    // What is missing or closed to us, the program cannot load either.
    return;
  }
  for (const name of names) yield* walk(glob, join(path, name), visited);
}
