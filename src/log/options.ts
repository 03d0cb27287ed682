import type { CallThrow, Pointcut, RegistrationOptions } from "../core/mod.ts";
import { optionChecker } from "../shared/option-checker.ts";
import { snapshot, type SnapshotOptions } from "../snapshot/mod.ts";
import { received } from "../snapshot/received.ts";
import { type Logger, type LogLevel, logLevels } from "./logger.ts";

/** The options of `logCalls`. Those of `snapshot`, such as `redact`, apply to every line. */
export interface LogOptions extends SnapshotOptions, RegistrationOptions {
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

export type Levels = Required<NonNullable<LogOptions["levels"]>>;

const defaultLevels: Levels = {
  start: "off",
  return: "info",
  slow: "warn",
  expected: "info",
  throw: "error",
};
const ownNames = ["logger", "pointcut", "levels", "slowMs", "sampleRate", "isExpected"];
const snapshotNames = ["redact", "maxDepth", "maxEntries", "maxStringLength", "maxTotalLength"];

function checkNumber(rule: string, value: unknown, max: number): void {
  if (value === undefined || (typeof value === "number" && value >= 0 && value <= max)) return;
  const Refusal = typeof value === "number" ? RangeError : TypeError;
  throw new Refusal(`Cannot log calls: ${rule}, got ${received(value)}`);
}

/** Refuses wrong options now, not at the first call, and fills in the levels. */
export function checkOptions(options: LogOptions): { levels: Levels; limits: SnapshotOptions } {
  const check = optionChecker("log calls");
  check.keys("options", options, [...ownNames, ...snapshotNames, "signal", "order"]);
  const { levels: chosen = {}, slowMs, sampleRate, isExpected } = options;
  checkNumber("slowMs must be a number, 0 or more", slowMs, Infinity);
  checkNumber("sampleRate must be a number from 0 to 1", sampleRate, 1);
  check.callback("isExpected", isExpected);
  check.keys("levels", chosen, Object.keys(defaultLevels));
  const given = Object.entries(chosen).filter(([, level]) => level !== undefined);
  for (const [kind, level] of given) {
    const isLevel = level === "off" || logLevels.includes(level);
    check.that(isLevel, `levels.${kind} must be ${logLevels.join(", ")} or off`, level);
  }
  const limits = Object.fromEntries(
    Object.entries(options).filter(([name]) => snapshotNames.includes(name)),
  );
  snapshot(null, limits);
  return { levels: { ...defaultLevels, ...Object.fromEntries(given) }, limits };
}
