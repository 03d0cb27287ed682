import { realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Settings } from "../settings.ts";
import { isInstrumented, readSource } from "../source/instrument.ts";
import type { Context, Loaded } from "./module-api.ts";
import type { Writer } from "./writer.ts";

/** No resolver can take this for another file, as tsx would take `./a.js` for `./a.ts`. */
const SELF_SPECIFIER = "callweave:self";

/** The name of an included file, or `undefined`. It notes in the trace that the file has loaded. */
export type Admit = (path: string) => string | undefined;

export function admitter({ files }: Settings, writer: Writer): Admit {
  const noted = new Set<string>();
  return (path) => {
    const file = files[path] ?? files[realPath(path)];
    if (file && !noted.has(file)) writer.write(() => ({ type: "module", file }));
    if (file) noted.add(file);
    return file;
  };
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

export function resolveSelf<Result>(
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Result,
): Result | { url: string; shortCircuit: true } {
  if (specifier !== SELF_SPECIFIER) return next(specifier, context);
  return { url: context.parentURL!, shortCircuit: true };
}

/** What a `load` hook returns. CommonJS is left to `_compile`, where that is going to see it. */
export function instrumentLoaded(
  admit: Admit,
  url: string,
  context: Context,
  loaded: Loaded,
  host: "deno" | "node" | "node-thread",
): Loaded {
  if (!url.startsWith("file:") || loaded.source == null || context.importAttributes?.type) {
    return loaded;
  }
  const file = admit(fileURLToPath(url));
  if (!file) return loaded;
  const text = typeof loaded.source === "string"
    ? loaded.source
    : new TextDecoder().decode(loaded.source);
  if (isInstrumented(text)) return loaded;
  const source = readSource(text, file);
  if (host === "deno") {
    return source.isModule ? { ...loaded, source: source.asModule(url) } : loaded;
  }
  if (loaded.format?.startsWith("module")) {
    return { ...loaded, source: source.asModule(SELF_SPECIFIER) };
  }
  const skipsCompile = host === "node-thread" && loaded.format === "commonjs" && !source.isModule;
  return skipsCompile ? { ...loaded, source: source.asCommonJs() } : loaded;
}
