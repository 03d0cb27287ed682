import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { type Glob, parseGlobs, realPath } from "./glob.ts";
import { readSourceMap } from "./source-map.ts";

const MAX_FILES = 50_000;

/** Which files to weave. It is plain data, so that another thread or process can be given it. */
export interface Selection {
  readonly root: string;
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** From `findIncluded`. Without it, a file that is reached through a link inside a glob is missed. */
  readonly files?: Readonly<Record<string, string>>;
}

/** Takes real, absolute paths, and touches no disk. */
export interface Selector {
  /** The path from the root, with slashes, if the file is included. */
  nameOf(path: string): string | undefined;
  isExcluded(path: string): boolean;
  /** Whether a file's source map is worth reading. Those of packages are many, and seldom are. */
  mayBeCompiled(path: string): boolean;
}

export const isSourceFile = (path: string): boolean =>
  /\.(?:[cm]?[jt]s|[jt]sx)$/.test(path) && !/\.d\.[cm]?ts$/.test(path);

const isInPackage = (path: string) => /(?:^|[\\/])node_modules(?:[\\/]|$)/.test(path);

export function createSelector({ root, include, exclude, files = {} }: Selection): Selector {
  const included = include.flatMap((pattern) => parseGlobs(pattern, root));
  const excluded = exclude.flatMap((pattern) => parseGlobs(pattern, root));
  const isExcluded = (path: string) => excluded.some((glob) => glob.matches(path));
  const namesPackages = isInPackage(root) || include.some(isInPackage);
  return {
    isExcluded,
    nameOf(path) {
      if (Object.hasOwn(files, path)) return files[path];
      const glob = isSourceFile(path) && included.find((glob) => glob.matches(path));
      return glob && !isExcluded(path) ? nameIn(root, glob, path) : undefined;
    },
    mayBeCompiled: (path) =>
      /\.[cm]?js$/.test(path) && (namesPackages || !isInPackage(path)) && !isExcluded(path),
  };
}

/** A name goes through links as its pattern does: `node_modules/a`, wherever pnpm keeps that. */
function nameIn(root: string, glob: Glob, path: string): string {
  return relative(root, join(glob.base, relative(glob.realBase, path))).replaceAll(sep, "/");
}

/** The name of each included file, by its real path. Each error starts with `prefix`. */
export function findIncluded(
  { root, include, exclude }: Selection,
  prefix = "",
): Record<string, string> {
  const { isExcluded } = createSelector({ root, include: [], exclude });
  const files = new Map<string, string>();
  for (const pattern of include) {
    const globs = parseGlobs(pattern, root);
    let found = globs.flatMap((glob) => [...walk(glob)].map((path) => ({ glob, path })));
    // A deployment may hold only the compiled files and their maps.
    if (!found.length) {
      found = [...findCompiled(root).values()].flat()
        .flatMap((path) =>
          globs.filter((glob) => glob.matches(path)).map((glob) => ({ glob, path }))
        );
    }
    if (!found.length) {
      throw new Error(
        `${prefix}include "${pattern}" matches no JavaScript or TypeScript file in ${root}.`,
      );
    }
    for (const { glob, path } of found) {
      const real = realPath(path);
      if (isExcluded(path) || isExcluded(real) || files.has(real)) continue;
      files.set(real, nameIn(root, glob, path));
    }
  }
  if (!files.size) throw new Error(`${prefix}exclude leaves out every file that is included.`);
  if (files.size > MAX_FILES) {
    throw new RangeError(
      `${prefix}include matches ${files.size} files, and the limit is ${MAX_FILES}.`,
    );
  }
  return Object.fromEntries(files);
}

/** The sources of each file under `root` that has a source map. */
export function findCompiled(root: string): Map<string, string[]> {
  const compiled = new Map<string, string[]>();
  for (const path of walk(parseGlobs("**/*.?(c|m)js", root)[0]!)) {
    const paths = readSourceMap(readFileSync(path, "utf8"), path)?.paths;
    if (paths) compiled.set(realPath(path), paths.filter(isSourceFile));
  }
  return compiled;
}

function* walk(glob: Glob, path = glob.realBase, visited = new Set<string>()): Generator<string> {
  let names: string[];
  try {
    const stats = statSync(path);
    if (stats.isFile() && isSourceFile(path) && glob.matches(path)) yield path;
    if (!stats.isDirectory() || !glob.mayEnter(path) || visited.has(realPath(path))) return;
    visited.add(realPath(path));
    names = readdirSync(path).sort();
  } catch {
    // What is missing or closed to us, the program cannot load either.
    return;
  }
  for (const name of names) yield* walk(glob, join(path, name), visited);
}
