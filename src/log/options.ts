import type { CallThrow, Pointcut, RegistrationOptions } from "../core/mod.ts";
import { type Logger, type LogLevel, logLevels } from "./writing/logger.ts";
import { maskingNames, pickMasking } from "../snapshot/internal.ts";
import { optionChecker } from "../options/mod.ts";
import { snapshot, type SnapshotOptions } from "../snapshot/mod.ts";

/** The options of `logCalls`. Those of `snapshot`, such as `redact`, apply to every line. */
export interface LogCallsOptions extends SnapshotOptions, RegistrationOptions {
  /** A tslog or pino logger. Default: tslog, pretty on a terminal and JSON otherwise. */
  readonly logger?: Logger;
  /** The methods to log. `{ not: ["get*", "find*"] }` skips reads. Default: `"*"`. */
  readonly pointcut?: Pointcut;
  /** The level of each kind of line, or `"off"`. */
  readonly levels?: {
    /** A line as the call starts. Default: `"off"`. */
    readonly start?: LogLevel | "off";
    /** Success. Default: `"info"`. */
    readonly return?: LogLevel | "off";
    /** A call that took `slowMs` or longer. Default: `"warn"`. */
    readonly slow?: LogLevel | "off";
    /** An expected error. Default: `"info"`. */
    readonly expected?: LogLevel | "off";
    /** Any other error. Default: `"error"`. */
    readonly throw?: LogLevel | "off";
  };
  /** From this duration on, a call is slow. By default none is. */
  readonly slowMs?: number;
  /** The share of calls to log, from 0 to 1. Errors and slow calls are always logged. Default: 1. */
  readonly sampleRate?: number;
  /** Expected errors are logged with no stack. Default: those with `expected: true`. */
  readonly isExpected?: (error: unknown, call: CallThrow) => boolean;
}

export type Levels = Required<NonNullable<LogCallsOptions["levels"]>>;

const defaultLevels: Levels = {
  start: "off",
  return: "info",
  slow: "warn",
  expected: "info",
  throw: "error",
};
const ownNames = ["logger", "pointcut", "levels", "slowMs", "sampleRate", "isExpected"];

const isUpTo = (max: number, value: unknown = 0): boolean =>
  typeof value === "number" && value >= 0 && value <= max;

/** Refuses wrong options now, not at the first call, and fills in the levels. */
export function checkOptions(
  options: LogCallsOptions,
): { levels: Levels; limits: SnapshotOptions } {
  const check = optionChecker("log calls");
  check.keys("options", options, [...ownNames, ...maskingNames, "signal", "order"]);
  const { levels: chosen = {}, slowMs, sampleRate, isExpected } = options;
  check.that(isUpTo(Infinity, slowMs), "slowMs must be a number, 0 or more", slowMs);
  check.that(isUpTo(1, sampleRate), "sampleRate must be a number from 0 to 1", sampleRate);
  check.callback("isExpected", isExpected);
  check.keys("levels", chosen, Object.keys(defaultLevels));
  const given = Object.entries(chosen).filter(([, level]) => level !== undefined);
  for (const [kind, level] of given) check.oneOf(`levels.${kind}`, level, [...logLevels, "off"]);
  const limits = pickMasking(options);
  snapshot(null, limits);
  return { levels: { ...defaultLevels, ...Object.fromEntries(given) }, limits };
}
