import { existsSync } from "node:fs";
import { join, parse, resolve, sep } from "node:path";
import picomatch from "picomatch";
import { realPath } from "./disk.ts";

/** All paths here are absolute. */
export interface Glob {
  /** The part of the pattern that exists on disk, with links resolved as loaders resolve them. */
  readonly realBase: string;
  /** A match, by way of the pattern's links: `node_modules/a`, wherever pnpm keeps that. */
  asWritten(path: string): string;
  /** A glob that matches a folder matches all that is in it. */
  matches(path: string): boolean;
  /** Whether a folder could hold a match. */
  mayEnter(folder: string): boolean;
}

const MAX_ALTERNATIVES = 256;

/** One glob for each alternative of `{a,b}`, since each may start in another folder. */
export function parseGlobs(pattern: string, root: string): Glob[] {
  const texts = [pattern];
  for (let index = 0; index < texts.length;) {
    const [, head, list, tail] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(texts[index]!) ?? [];
    if (list === undefined) index++;
    else texts.splice(index, 1, ...list.split(",").map((choice) => head + choice + tail));
    if (texts.length > MAX_ALTERNATIVES) {
      throw new RangeError(
        `Cannot use "${pattern}": it has over ${MAX_ALTERNATIVES} alternatives.`,
      );
    }
  }
  return texts.map((text) => parseGlob(resolve(root, text)));
}

/** What exists is taken as written, so a folder may be named `[id]` or `(shop)`. */
function parseGlob(pattern: string): Glob {
  let base = parse(pattern).root;
  const parts = pattern.slice(base.length).split(sep).filter(Boolean);
  while (parts.length && existsSync(join(base, parts[0]!))) base = join(base, parts.shift()!);
  const realBase = realPath(base);
  // The second is for `--preserve-symlinks`.
  const namesOf = (path: string) => namesBelow(realBase, path) ?? namesBelow(base, path);

  const matchesBelow = matcher([...parts, "**"].join("/"));
  const partMatchers = parts.map(matcher);
  const fixedDepth = [...parts, "**"].indexOf("**");
  // Wildcards pass over packages, as picomatch has them pass over names that start with a dot.
  const staysOutOfPackages = (names: string[]) => countPackages(names) <= countPackages(parts);
  const mayPass = (name: string, depth: number) =>
    depth < fixedDepth
      ? partMatchers[depth]!(name)
      : !name.startsWith(".") || partMatchers.some((matches) => matches(name));

  return {
    realBase,
    asWritten: (path) => join(base, ...namesOf(path)!),
    matches(path) {
      const names = namesOf(path);
      if (!names?.length) return !!names && !parts.length;
      return staysOutOfPackages(names) &&
        (matchesBelow(names.join("/")) || matchesBelow(`${names.join("/")}/file`));
    },
    mayEnter(folder) {
      const names = namesOf(folder);
      return !!names && staysOutOfPackages(names) && names.every(mayPass);
    },
  };
}

/** Parentheses are part of a name, except in the likes of `@(a|b)`. */
function matcher(pattern: string): (path: string) => boolean {
  return picomatch(pattern.replace(/(?<![@?*+!])\(([^()]*)\)/g, "\\($1\\)"), {
    nonegate: true,
    posix: true,
  });
}

const countPackages = (names: string[]) => names.filter((name) => name === "node_modules").length;

function namesBelow(folder: string, path: string): string[] | undefined {
  if (path === folder) return [];
  const start = folder.endsWith(sep) ? folder : folder + sep;
  return path.startsWith(start) ? path.slice(start.length).split(sep) : undefined;
}
