import { printable } from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import { defaultLogger } from "./default-logger.ts";
import { type Fields, isTextLogger, type Logger, type LogLevel, logLevels } from "./logger.ts";
import { hasOwnMasking, type TslogSettings, tslogSettingsOf } from "./own-masking.ts";
import { formatLine } from "./pretty.ts";

/** Writes to tslog or pino in the form that each wants, so that no text can forge a line. */
export interface Writer {
  readonly logger: Logger;
  /** Makes a function that tells whether `level` is enabled at the time that it is called. */
  watch(level: LogLevel): () => boolean;
  /** `fields` must be snapshots. `format` makes the text for a logger that prints for people. */
  write(
    level: LogLevel,
    message: string,
    fields: Fields,
    format?: (message: string, fields: Fields) => string,
  ): void;
}

/** `action` completes "Cannot ..." in the error for a logger that is none. */
export function createWriter(action: string, given?: Logger): Writer {
  const logger = given === undefined ? defaultLogger() : given;
  const missing = logLevels.find((level) => typeof logger?.[level] !== "function");
  if (missing) {
    throw new TypeError(
      `Cannot ${action}: logger must be a tslog or pino logger, but it has no ${missing}() method`,
    );
  }
  const tslog = tslogSettingsOf(logger);
  const isForPeople = isTextLogger(logger);
  return {
    logger,
    watch(level) {
      // Given a name, tslog searches its custom levels each time.
      const id = logLevels.indexOf(level) + 1;
      const key = tslog ? id : level;
      if (logger.isLevelEnabled) return () => logger.isLevelEnabled!(key as never);
      // Version 4 of tslog has only the setting.
      return tslog ? () => id >= tslog.minLevel : () => true;
    },
    write(level, message, fields, format = formatLine) {
      const line = printable(message);
      if (isForPeople || (tslog && takesText(tslog))) {
        (logger[level] as (text: unknown) => unknown)(format(line, fields));
      } else logger[level](escapeFields(fields), line);
    },
  };
}

/**
 * A pretty tslog would spread fields over dozens of lines, so it gets text instead, unless it has a
 * transport to give them to or masking to apply to them.
 */
function takesText(settings: TslogSettings): boolean {
  return settings.type === "pretty" && !settings.attachedTransports?.length &&
    !hasOwnMasking(settings);
}

/** The marks that `printable` spells out and `JSON.stringify` leaves as they are. */
const unsafeInJson = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/;

/** `json` itself, or where it holds marks that JSON would let through, a copy that spells them. */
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
