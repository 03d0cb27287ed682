import type { Json } from "../../support/snapshot/mod.ts";

/** The levels that tslog and pino have in common. */
export type LogLevel = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

/** What is needed of a logger. Those of tslog and pino fit as they are. */
export type Logger =
  & { readonly [Level in LogLevel]: (fields: object, message: string) => unknown }
  & {
    /** Asked on each call, with a level's name. Without it, every level counts as enabled. */
    readonly isLevelEnabled?: (level: never) => boolean;
  };

/** What a line says beside its message: snapshots only. */
export type Fields = Record<string, Json>;

/** From lowest to highest. */
export const logLevels: readonly LogLevel[] = ["trace", "debug", "info", "warn", "error", "fatal"];

/** A logger for people, to which a writer hands each line as one text in place of its fields. */
export function textLogger(print: (level: LogLevel, text: string) => void): Logger {
  const methods = logLevels.map((level) => [
    level,
    (text: string, message?: string) => print(level, message ?? text),
  ]);
  return { ...Object.fromEntries(methods), "~text": true };
}

export const isTextLogger = (logger: Logger): boolean => "~text" in logger;
