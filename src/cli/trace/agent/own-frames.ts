import { fileURLToPath } from "node:url";
import type { Json } from "../../../snapshot/mod.ts";

/** Takes the tracer's frames out of the stack in an error's snapshot. The error keeps them. */
export function frameRemover(): (error: Json) => Json {
  const places = ["../../../core/", "./"].map((path) => new URL(path, import.meta.url))
    .flatMap((url) => url.protocol === "file:" ? [url.href, fileURLToPath(url)] : [url.href]);
  const isOwn = (line: string): boolean =>
    /^\s+at /.test(line) &&
    (/ (?:AsyncLocalStorage\.)?run \(node:(?:internal\/)?async_/.test(line) ||
      places.some((place) => line.includes(place)));
  return (error) => {
    if (
      !error || typeof error !== "object" || Array.isArray(error) || typeof error.stack !== "string"
    ) return error;
    return { ...error, stack: error.stack.split("\n").filter((line) => !isOwn(line)).join("\n") };
  };
}
