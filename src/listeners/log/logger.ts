import type { Json } from "../../support/snapshot/mod.ts";

/** `"trace"`, `"debug"`, `"info"`, `"warn"`, `"error"` or `"fatal"`. */
export type LogLevel = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

/** A logger with a method `(fields, message)` for each level, as in tslog and pino. */
export type Logger =
  & { readonly [Level in LogLevel]: (fields: object, message: string) => unknown }
  & {
    /** Asked on each call, with a level's name. Without it, every level counts as enabled. */
    readonly isLevelEnabled?: (level: never) => boolean;
  };

/** A `Logger`, or a logger of winston or LogTape, whose methods take other arguments. */
export type AnyLogger =
  | Logger
  | { readonly transports: unknown; readonly log: (...args: never[]) => unknown }
  | { readonly category: readonly string[]; readonly getChild: (...args: never[]) => unknown };

/** The data of a line, beside its message. Each value is a snapshot. */
export type Fields = Record<string, Json>;

/** From lowest to highest. */
export const logLevels: readonly LogLevel[] = ["trace", "debug", "info", "warn", "error", "fatal"];

/** Makes a logger that gets each line as readable text, in place of a message and fields. */
export function textLogger(print: (level: LogLevel, text: string) => void): Logger {
  const methods = logLevels.map((level) => [
    level,
    (text: string, message?: string) => print(level, message ?? text),
  ]);
  return { ...Object.fromEntries(methods), "~text": true };
}

export const isTextLogger = (logger: object): boolean => "~text" in logger;

/** Both libraries are known by their shape, so that neither is loaded. */
export const isWinston = (logger: object): boolean => "transports" in logger && "log" in logger;
export const isLogTape = (logger: object): boolean => "getChild" in logger && "category" in logger;
