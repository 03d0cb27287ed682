import {
  AnyMap,
  decodedMappings,
  encodedMap,
  presortedDecodedMap,
  type SourceMapSegment,
  TraceMap,
  traceSegment,
} from "@jridgewell/trace-mapping";
import { Buffer } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

const MAX_MAP_BYTES = 256 * 1024 * 1024;
const MARKER = "# sourceMappingURL=";

/** The map that leads from a compiled file back to what its author wrote. */
export interface SourceMap {
  readonly text: string;
  readonly map: TraceMap;
  /** The absolute path of each of the map's sources. */
  readonly paths: string[];
}

/** A map that is missing or damaged counts as none, as it does for a debugger. */
export function readSourceMap(code: string, path: string): SourceMap | undefined {
  const start = code.lastIndexOf(MARKER);
  if (start < 0) return undefined;
  // Only comments may follow, or these are just words in a string.
  const link = /^\/[/*]# sourceMappingURL=(.+?)[ \t]*(?:\*\/)?(?:\s*\n\/\/.*)*\s*$/
    .exec(code.slice(start - 2))?.[1];
  if (!link) return undefined;
  try {
    const file = pathToFileURL(path);
    const isInline = link.startsWith("data:");
    const url = isInline ? file : new URL(link, file);
    const text = isInline ? decodeDataUrl(link) : readMapFile(url);
    const map = new AnyMap(text, url.href);
    return { text, map, paths: map.resolvedSources.map(pathOfSource) };
  } catch {
    return undefined;
  }
}

function decodeDataUrl(url: string): string {
  const comma = url.indexOf(",");
  const data = url.slice(comma + 1);
  const isBase64 = url.slice(0, comma).endsWith(";base64");
  return isBase64 ? Buffer.from(data, "base64").toString() : decodeURIComponent(data);
}

function readMapFile(url: URL): string {
  const stats = statSync(url);
  if (!stats.isFile() || stats.size > MAX_MAP_BYTES) throw new RangeError("Not a source map");
  return new TextDecoder().decode(readFileSync(url));
}

function pathOfSource(url: string): string {
  // webpack's are `webpack://name/src/a.js`, from the folder in which it ran.
  const path = url.startsWith("file://")
    ? url.replace(/^file:\/\/(?:\/(?=[a-z]:))?/i, "")
    : url.replace(/^webpack:\/\/[^/]*\//, "");
  try {
    return resolve(decodeURIComponent(path));
  } catch {
    return resolve(path);
  }
}

/** Ends `code` with a map that leads through `ours`, and then through the file's own if it has one. */
export function withInlineMap(code: string, ours: string, theirs?: SourceMap): string {
  const map = theirs ? JSON.stringify(compose(new TraceMap(ours), theirs.map)) : ours;
  return `${code}\n//${MARKER}data:application/json;base64,${Buffer.from(map).toString("base64")}`;
}

function compose(ours: TraceMap, theirs: TraceMap): object {
  const mappings = decodedMappings(ours).map((segments) =>
    segments.flatMap(([column, , line, originalColumn]) => {
      const found = line === undefined ? null : traceSegment(theirs, line, originalColumn!);
      return found ? [[column, ...found.slice(1)] as SourceMapSegment] : [];
    })
  );
  const { names, resolvedSources: sources, sourcesContent } = theirs;
  return encodedMap(presortedDecodedMap({ version: 3, names, sources, sourcesContent, mappings }));
}
