import { sep } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Json } from "../../snapshot/mod.ts";

const storageFrame = /\(node:(?:internal\/)?async_/;

/**
 * Tidies the stack in an error's snapshot: the tracer's frames go, and the program's paths become
 * relative. The error itself keeps its stack.
 */
export function stackTidier(): (error: Json) => Json {
  const spellings = (url: URL) =>
    url.protocol === "file:" ? [url.href, fileURLToPath(url)] : [url.href];
  const own = ["../../core/", "./"].flatMap((path) => spellings(new URL(path, import.meta.url)));
  const folders = spellings(pathToFileURL(process.cwd() + sep));

  function tidy(line: string): string[] {
    if (!/^\s+at /.test(line)) return [line];
    if (storageFrame.test(line) || own.some((place) => line.includes(place))) return [];
    return [
      folders.reduce(
        (text, folder) => text.replace(`(${folder}`, "(").replace(` ${folder}`, " "),
        line,
      ),
    ];
  }

  return (error) => {
    if (
      !error || typeof error !== "object" || Array.isArray(error) || typeof error.stack !== "string"
    ) return error;
    return { ...error, stack: error.stack.split("\n").flatMap(tidy).join("\n") };
  };
}
