import type { Json } from "../../snapshot/mod.ts";
import { isRecord } from "../../core/internal.ts";

type JsonRecord = { [key: string]: Json };
type ErrorSnapshot = JsonRecord & { name: string; message: string };

const nestedKeys = ["cause", "errors", "error", "suppressed"];

/** By its looks: a snapshot does not say what it was taken of. */
export function isErrorSnapshot(json: Json | undefined): json is ErrorSnapshot {
  return isRecord(json) && typeof json.name === "string" && typeof json.message === "string" &&
    (typeof json.stack === "string" || /(?:Error|Exception)$/.test(json.name));
}

/**
 * Deletes from `json`, the snapshot of `error`, the stack of each error in it that `keep` refuses:
 * the error itself, its causes, and the members of an AggregateError.
 */
export function trimStacks(
  error: unknown,
  json: Json | undefined,
  keep: (error: object) => boolean,
): void {
  if (typeof json !== "object" || json === null || Object(error) !== error) return;
  const read = (key: PropertyKey) => Object.getOwnPropertyDescriptor(error, key)?.value;
  try {
    if (Array.isArray(json)) {
      return json.forEach((item, index) => trimStacks(read(index), item, keep));
    }
    if (!keep(error as object)) delete json.stack;
    for (const key of nestedKeys) if (key in json) trimStacks(read(key), json[key], keep);
  } catch {
    // A proxy that refuses to be read keeps its stack, and the line is still written.
  }
}
