import { printable } from "../../support/snapshot/internal.ts";
import { adapterFor } from "./adapters.ts";
import { defaultLogger } from "./default-logger.ts";
import { escapeFields } from "./escape.ts";
import type { AnyLogger, Fields, Logger, LogLevel } from "./logger.ts";
import { formatLine } from "./pretty.ts";

/** Writes lines to a logger, escaped so that no value can forge a line. */
export interface Writer {
  readonly logger: Logger;
  /** Whether it is the default logger, which changes nothing that it is given. */
  readonly isOwn: boolean;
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
  const isOwn = given === undefined;
  return {
    logger,
    isOwn,
    watch: adapter.watch,
    write(level, message, fields, format = formatLine) {
      const line = printable(message);
      if (adapter.takesText?.()) {
        (logger[level] as (text: unknown) => unknown)(format(line, fields));
      } else {
        // The default logger escapes the finished line, which is faster.
        adapter.write(level, line, isOwn ? fields : escapeFields(fields));
      }
    },
  };
}
