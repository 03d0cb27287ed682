// The `load` hook of `node:module`, which Node and Deno share, and the types that Node 20's lack.
import { fileURLToPath } from "node:url";
import type { FileWeaver } from "./file-weaver.ts";

export interface Loaded {
  format?: string | null;
  shortCircuit?: boolean;
  source?: string | ArrayBuffer | Uint8Array | null;
}

export interface Context {
  conditions?: Iterable<string>;
  importAttributes?: { type?: string };
}

export type LoadHook<Result = Loaded> = (
  url: string,
  context: Context,
  next: (url: string, context: Context) => Result,
) => Result;

export function weaveLoaded(
  weaver: FileWeaver,
  url: string,
  context: Context,
  loaded: Loaded,
): Loaded {
  const { source } = loaded;
  if (!url.startsWith("file:") || source == null || context.importAttributes?.type) return loaded;
  // What `require` loads is left to `_compile`, which also sees what other loaders make of it.
  if ([...context.conditions ?? []].includes("require")) return loaded;
  const path = fileURLToPath(url);
  if (!weaver.mayWeave(path)) return loaded;
  const text = typeof source === "string" ? source : new TextDecoder().decode(source);
  const code = weaver.weave(text, path);
  return code === text ? loaded : { ...loaded, source: code };
}
