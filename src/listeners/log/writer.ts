import { printable } from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import { adapterFor } from "./adapters.ts";
import { defaultLogger } from "./default-logger.ts";
import type { AnyLogger, Fields, Logger, LogLevel } from "./logger.ts";
import { formatLine } from "./pretty.ts";

/** Writes lines to a logger, escaped so that no value can forge a line. */
export interface Writer {
  readonly logger: Logger;
  /**
   * Makes a function that tells whether `level` is enabled at the time that it is called. Throws if
   * the logger has no such level, so call it during set-up.
   */
  watch(level: LogLevel): () => boolean;
  /** `fields` must be snapshots. `format` makes the text for a logger that prints for people. */
  write(
    level: LogLevel,
    message: string,
    fields: Fields,
    format?: (message: string, fields: Fields) => string,
  ): void;
}

/** `action` completes "Cannot ..." in the error for an unusable logger. */
export function createWriter(action: string, given?: AnyLogger): Writer {
  const logger = (given === undefined ? defaultLogger() : given) as Logger;
  const adapter = adapterFor(logger, action);
  return {
    logger,
    watch: adapter.watch,
    write(level, message, fields, format = formatLine) {
      const line = printable(message);
      if (adapter.takesText?.()) {
        (logger[level] as (text: unknown) => unknown)(format(line, fields));
      } else adapter.write(level, line, escapeFields(fields));
    },
  };
}

/** Control characters that `printable` escapes, but `JSON.stringify` does not. */
const unsafeInJson = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/;

/** Returns `json` itself, or a copy with those characters escaped if it has any. */
function escapeFields<Value extends Json>(json: Value): Value {
  if (!isUnsafe(json)) return json;
  const marks = new RegExp(unsafeInJson, "g");
  return JSON.parse(JSON.stringify(json).replace(marks, (mark) => `\\${printable(mark)}`));
}

function isUnsafe(json: Json | undefined): boolean {
  if (typeof json === "string") return isUnsafeText(json);
  if (typeof json !== "object" || json === null) return false;
  if (Array.isArray(json)) return json.some(isUnsafe);
  for (const key in json) if (isUnsafeText(key) || isUnsafe(json[key])) return true;
  return false;
}

/** Most texts are short keys in ASCII, for which a loop is cheaper than starting a RegExp. */
function isUnsafeText(text: string): boolean {
  if (text.length > 16) return unsafeInJson.test(text);
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) > 126) return unsafeInJson.test(text);
  }
  return false;
}
