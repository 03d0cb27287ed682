import { realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Settings } from "../settings.ts";
import { isInstrumented, readSource, type Source } from "../source/instrument.ts";
import type { Context, Hook, Loaded } from "./module-api.ts";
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

/** The source of an included file that is being imported. What `require` loads is left to `_compile`. */
function sourceOf(
  admit: Admit,
  url: string,
  context: Context,
  { source }: Loaded,
): Source | undefined {
  if (!url.startsWith("file:") || source == null || context.importAttributes?.type) {
    return undefined;
  }
  if ([...context.conditions ?? []].includes("require")) return undefined;
  const file = admit(fileURLToPath(url));
  if (!file) return undefined;
  const text = typeof source === "string" ? source : new TextDecoder().decode(source);
  return isInstrumented(text) ? undefined : readSource(text, file);
}

export function denoLoadHook(admit: Admit): Hook<Loaded> {
  return (url, context, next) => {
    // `next` would read it as text. No source leaves it to Deno's own loader.
    if (/\.wasm(?:[?#]|$)/.test(url)) return { source: null, shortCircuit: true };
    const loaded = next(url, context);
    const source = sourceOf(admit, url, context, loaded);
    return source?.isModule ? { ...loaded, source: source.asModule(url) } : loaded;
  };
}

export interface NodeHost {
  readonly admit: Admit;
  readonly requiring: Int32Array;
  readonly isThread: boolean;
}

export function instrumentForNode(
  { admit, requiring, isThread }: NodeHost,
  url: string,
  context: Context,
  loaded: Loaded,
): Loaded {
  const source = sourceOf(admit, url, context, loaded);
  if (source && loaded.format?.startsWith("module")) {
    return { ...loaded, source: source.asModule(SELF_SPECIFIER, Atomics.load(requiring, 0) > 0) };
  }
  // CommonJS whose source comes from the hooks' thread never passes through `_compile`.
  const skipsCompile = source && isThread && loaded.format === "commonjs" && !source.isModule;
  return skipsCompile ? { ...loaded, source: source.asCommonJs() } : loaded;
}
