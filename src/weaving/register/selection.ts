import { type Dirent, readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { orNothing, realPath } from "./disk.ts";
import { type Glob, parseGlobs } from "./glob.ts";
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
  /** Whether a file's source map is worth reading. Packages have many, so theirs are read only on request. */
  mayBeCompiled(path: string): boolean;
}

export const isSourceFile = (path: string): boolean =>
  /\.(?:[cm]?[jt]s|[jt]sx)$/.test(path) && !/\.d\.[cm]?ts$/.test(path);

export const isInPackage = (path: string): boolean =>
  /(?:^|[\\/])node_modules(?:[\\/]|$)/.test(path);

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
      return glob && !isExcluded(path) ? pathFrom(root, glob.asWritten(path)) : undefined;
    },
    mayBeCompiled: (path) =>
      /\.[cm]?js$/.test(path) && (namesPackages || !isInPackage(path)) && !isExcluded(path),
  };
}

export const pathFrom = (root: string, path: string): string =>
  relative(root, path).replaceAll(sep, "/");

/** The name of each included file, by its real path. Each error starts with `prefix`. */
export function findIncluded(
  { root, include, exclude }: Selection,
  prefix = "",
): Record<string, string> {
  const { isExcluded } = createSelector({ root, include: [], exclude });
  const files = new Map<string, string>();
  for (const pattern of include) {
    const globs = parseGlobs(pattern, root);
    let found = globs.flatMap((glob) => [...walk(glob)]);
    if (!found.length) found = sourcesOnlyInMaps(globs, root);
    if (!found.length) {
      throw new Error(
        `${prefix}include "${pattern}" matches no JavaScript or TypeScript file in ${root}.`,
      );
    }
    for (const { glob, path, real } of found) {
      if (isExcluded(path) || isExcluded(real) || files.has(real)) continue;
      files.set(real, pathFrom(root, glob.asWritten(path)));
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

/** The included files of Vue, Svelte and Astro, which hold their scripts among other text. */
export function findComponents(
  { root, include, exclude }: Selection,
): { path: string; name: string }[] {
  const { isExcluded } = createSelector({ root, include: [], exclude });
  return include.flatMap((pattern) => parseGlobs(pattern, root))
    .flatMap((glob) => [...walk(glob, (path) => /\.(?:vue|svelte|astro)$/.test(path))])
    .filter(({ path, real }) => !isExcluded(path) && !isExcluded(real))
    .map(({ glob, path }) => ({ path, name: pathFrom(root, glob.asWritten(path)) }));
}

interface Match {
  readonly glob: Glob;
  readonly path: string;
  readonly real: string;
}

/** A deployment may hold only the compiled files and their maps. */
function sourcesOnlyInMaps(globs: Glob[], root: string): Match[] {
  const sources = [...findCompiled(root).values()].flat();
  return globs.flatMap((glob) =>
    sources.filter(glob.matches).map((path) => ({ glob, path, real: path }))
  );
}

/** The sources of each file under `root` that has a source map. */
export function findCompiled(root: string): Map<string, string[]> {
  const compiled = new Map<string, string[]>();
  for (const { real } of walk(parseGlobs("**/*.?(c|m)js", root)[0]!)) {
    const paths = orNothing(() => readSourceMap(readFileSync(real, "utf8"), real))?.paths;
    if (paths) compiled.set(real, paths.filter(isSourceFile));
  }
  return compiled;
}

/** Skips what is missing or unreadable, since the program cannot load that either. */
function walk(glob: Glob, isWanted = isSourceFile): Generator<Match> {
  const visited = new Set<string>();
  function* visit(path: string, real: string, kind?: Dirent | Stats): Generator<Match> {
    if (kind?.isFile() && isWanted(path) && glob.matches(path)) yield { glob, path, real };
    if (!kind?.isDirectory() || !glob.mayEnter(path) || visited.has(real)) return;
    visited.add(real);
    const entries = orNothing(() => readdirSync(real, { withFileTypes: true })) ?? [];
    for (const entry of entries.sort((a, b) => a.name < b.name ? -1 : 1)) {
      const [inner, innerReal] = [join(path, entry.name), join(real, entry.name)];
      yield* entry.isSymbolicLink() ? follow(inner) : visit(inner, innerReal, entry);
    }
  }
  const follow = (path: string) => visit(path, realPath(path), orNothing(() => statSync(path)));
  return follow(glob.realBase);
}
