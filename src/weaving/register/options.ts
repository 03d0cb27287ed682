import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import * as v from "valibot";
import { pathOf, receivedWord, satisfying, showing } from "../../support/options/mod.ts";
import { realPath } from "./disk.ts";

/**
 * Which JavaScript and TypeScript modules to weave. Globs support `*`, `**`, `?`, `[0-9]`, `{a,b}`
 * and `@(a|b)`.
 *
 * @remarks A folder stands for everything in it, and a path that exists, such as `app/[id]`, is
 * taken literally.
 *
 * There may be 1,000 globs in a list, 256 alternatives in a glob, and 50,000 included files. Only
 * `.js`, `.jsx`, `.ts`, `.tsx`, `.mjs`, `.cjs`, `.mts` and `.cts` files are woven, and no
 * declaration file.
 *
 * In a file with a source map, inline or beside it, each function is included, excluded and named
 * by its source, which need not be on disk. One that the map does not know is named by the compiled
 * file, if that is included too. A map is not read for an excluded file, if it is over 256 MiB, or
 * inside `node_modules` unless a glob names that folder.
 *
 * @example
 * ```ts
 * import type { WeaveFilesOptions } from "callweave/register";
 *
 * const options: WeaveFilesOptions = { include: ["src"], exclude: ["src/generated"] };
 * ```
 */
export interface WeaveFilesOptions {
  /** Globs of files or folders. Each must match a file. */
  readonly include: string | readonly string[];
  /** Globs to skip. */
  readonly exclude?: string | readonly string[];
  /**
   * The path or `file:` URL where globs and module names start. Default: the bundler's root, or the
   * working directory.
   */
  readonly root?: string | URL;
}

const MAX_GLOBS = 1000;
const MAX_GLOB_LENGTH = 4096;

type Entry<Output> = v.GenericSchema<unknown, Output>;

export function fileEntries(): {
  include: Entry<string[]>;
  exclude: Entry<string[]>;
  root: Entry<string | undefined>;
} {
  const glob = v.pipe(
    satisfying<string>(
      (text) => typeof text === "string" && text && text.length <= MAX_GLOB_LENGTH,
      `must hold globs, each a string of 1 to ${MAX_GLOB_LENGTH} characters`,
    ),
    v.check(
      (text) => !/^!(?!\()/.test(text),
      showing(receivedWord, 'must hold no glob that starts with "!" (exclude leaves files out)'),
    ),
  );
  const globs = v.pipe(
    v.unknown(),
    v.transform((value) => typeof value === "string" ? [value] : value),
    v.array(glob, "must be a glob or an array of globs"),
    v.maxLength(MAX_GLOBS, `may hold ${MAX_GLOBS} globs at most`),
  );
  return {
    include: v.pipe(globs, v.minLength(1, "must hold a glob")),
    exclude: v.optional(globs, []),
    root: v.optional(folder()),
  };
}

export function folder(): Entry<string> {
  return v.pipe(
    pathOf("a folder"),
    v.transform((path) => realPath(resolve(path instanceof URL ? fileURLToPath(path) : path))),
  );
}
