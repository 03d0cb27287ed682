import { readFileSync } from "node:fs";
import { originalPositionFor } from "@jridgewell/trace-mapping";
import { optOutsIn, rewrite } from "../rewriter/mod.ts";
import { type Cache, openCache } from "./cache.ts";
import { orNothing, realPath } from "./disk.ts";
import { createSelector, pathFrom, type Selection } from "./selection.ts";
import { readSourceMap, type SourceMap, withInlineMap } from "./source-map.ts";

export interface Settings extends Selection {
  readonly cache?: string | boolean;
  /** For the tracer: has async functions and generators tell when they pause. */
  readonly watch?: boolean;
  /** Throws for an included file that cannot be woven, where it would otherwise only be reported. */
  readonly isStrict?: boolean;
}

/** An included file has loaded. */
export interface FileReport {
  readonly path: string;
  /** The included files that it holds, from the root: itself, or its sources. */
  readonly files: string[];
  /** Why it runs as it is. */
  readonly problem?: string;
}

export type OnFile = (report: FileReport) => void;

/** Every path is absolute. */
export interface FileWeaver {
  /** Whether the file is worth reading. */
  mayWeave(path: string): boolean;
  /** The code to run, which keeps its lines. It ends in a source map if `source` did. */
  weave(source: string, path: string): string;
  /** For bundlers: the new code, if any, with a map to `source`. `own` is the map of `source`. */
  weaveWithMap(
    source: string,
    path: string,
  ): { code: string; map: string; own?: SourceMap } | undefined;
}

/** An included file, and what is known of it before it is parsed. */
interface Job {
  readonly path: string;
  readonly source: string;
  /** Its path from the root, if it is included itself. */
  readonly name: string | undefined;
  readonly own: SourceMap | undefined;
  /** The name of each of its sources that is included. `null` is one that is excluded. */
  readonly sources: (string | null | undefined)[];
  /** By name, the text of each included source that has a `callweave-ignore` comment. */
  readonly commented: Record<string, string>;
}

export function createFileWeaver(settings: Settings, onFile: OnFile = () => {}): FileWeaver {
  const { nameOf, isExcluded, mayBeCompiled } = createSelector(settings);
  const { root, watch } = settings;
  const mayWeave = (path: string) => mayBeCompiled(path) || nameOf(path) !== undefined;
  let cache: Cache | undefined;

  function jobFor(source: string, path: string): Job | undefined {
    if (!mayWeave(path)) return undefined;
    const name = nameOf(path);
    const own = readSourceMap(source, path);
    const sources = (own?.paths ?? []).map(realPath)
      .map((path) => nameOf(path) ?? (isExcluded(path) ? null : undefined));
    if (name || sources.some(Boolean)) {
      return {
        path,
        source,
        name,
        own,
        sources,
        commented: own ? commentedSources(own, sources) : {},
      };
    }
    if (settings.isStrict && !own) refuseUnmapped(path);
  }

  /** Without its map, `dist/cart.js` would run in place of an included `src/cart.ts`, unwoven. */
  function refuseUnmapped(path: string): void {
    const compiled = pathFrom(root, path);
    const [, stem] = /^(?:dist|build|lib|out)\/(.+)\.[cm]?js$/.exec(compiled) ?? [];
    const isItsSource = (name: string) =>
      [/^(.+)\.[cm]?tsx?$/, /^[^/]+\/(.+)\.[cm]?tsx?$/].some((form) =>
        form.exec(name)?.[1] === stem
      );
    const source = stem && Object.values(settings.files ?? {}).find(isItsSource);
    if (!source) return;
    throw new Error(
      `Cannot weave ${source}: ${compiled} seems to be compiled from it, and has no source map. ` +
        `Turn on source maps in your compiler, or exclude ${compiled}.`,
    );
  }

  function run(job: Job, sourceMap: boolean) {
    const path = job.name ?? pathFrom(root, job.path);
    const { code, map, problem } = rewrite(job.source, {
      path,
      sourceMap,
      watch,
      locate: locator(job),
    });
    const woven = code === job.source ? undefined : { code, map: map && JSON.stringify(map) };
    return { woven, problem };
  }

  function report({ path, name, sources }: Job, problem: string | undefined): void {
    const files = new Set([name, ...sources].filter((file) => typeof file === "string"));
    const report = { path, files: [...files], problem };
    if (problem && settings.isStrict) throw refusalOf(report);
    onFile(report);
  }

  return {
    mayWeave,
    weave(source, path) {
      const job = jobFor(source, path);
      if (!job) return source;
      const { name, own, sources } = job;
      const names = JSON.stringify([name, sources.map(String), own?.paths, job.commented]);
      cache ??= openCache(settings.cache);
      const result = cache(`${root} ${path} ${!!watch}`, [source, own?.text ?? "", names], () => {
        const { woven, problem } = run(job, !!own);
        // Columns have moved, and tsx puts a whole module on one line.
        const code = woven && own ? withInlineMap(woven.code, woven.map!, own) : woven?.code;
        return { code, problem };
      });
      report(job, result.problem);
      return result.code ?? source;
    },
    weaveWithMap(source, path) {
      const job = jobFor(source, path);
      if (!job) return undefined;
      const { woven, problem } = run(job, true);
      report(job, problem);
      return woven && { code: woven.code, map: woven.map!, own: job.own };
    },
  };
}

function commentedSources({ map, paths }: SourceMap, names: Job["sources"]): Job["commented"] {
  return Object.fromEntries(names.flatMap((name, index) => {
    const text = name &&
      (map.sourcesContent?.[index] ?? orNothing(() => readFileSync(paths[index]!, "utf8")));
    return text && text.includes("callweave-ignore") ? [[name, text]] : [];
  }));
}

/** Leads from a place in a compiled file to the included file that it came from. */
function locator({ name, own, sources, commented }: Job) {
  if (!own || sources.every((source) => source === undefined)) return undefined;
  const sourceAt = new Map(own.map.resolvedSources.map((url, index) => [url, sources[index]]));
  // A file that is included for its own sake may have been patched since its map was made.
  const isOwnSource = !!name && !sources.includes(name);
  const optOuts = new Map(
    Object.entries(commented).map(([path, text]) => [path, optOutsIn(text, path)]),
  );
  return (line: number, column: number) => {
    const place = originalPositionFor(own.map, { line, column });
    // Otherwise, what came from no source is the compiler's own.
    if (place.source === null) return isOwnSource ? { path: name, line } : undefined;
    const path = sourceAt.get(place.source);
    if (path && optOuts.get(path)?.(place.line, place.column)) return undefined;
    if (path) return { path, line: place.line, name: place.name ?? undefined };
    return name && path !== null ? { path: name, line } : undefined;
  };
}

const filesIn = ({ files }: FileReport): string =>
  files.length > 1 ? `${files[0]} (and ${files.length - 1} more)` : files[0]!;

export const warningOf = (report: FileReport): string =>
  `${filesIn(report)} is not woven, and runs without advice: ${report.problem}`;

export const refusalOf = (report: FileReport): Error =>
  new Error(
    `Cannot weave ${filesIn(report)}: ${report.problem}. Exclude it, if it may run without advice.`,
  );
