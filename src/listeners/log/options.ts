import * as v from "valibot";
import type { CallThrow, Pointcut, RegistrationOptions } from "../../core/mod.ts";
import { type AnyLogger, type LogLevel, logLevels } from "./logger.ts";
import {
  maskingNames,
  pickMasking,
  type Settings,
  settingsFor,
} from "../../support/snapshot/internal.ts";
import { check, oneOf, optionsOf, satisfying, unchecked } from "../../support/options/mod.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";

/** The options of `logCalls`. A path in `redact` may also start with `context`. */
export interface LogCallsOptions extends SnapshotOptions, RegistrationOptions {
  /**
   * A tslog, pino, winston or LogTape logger. Default: `console.log`, as text on a terminal or in a
   * browser, and as JSON elsewhere.
   *
   * @remarks tslog 4 and 5 both work. The logger's own masking also applies, with paths such as
   * `args.iban`. If that masking is code, as with winston, LogTape or tslog's middleware, all
   * arguments in a `history` are masked. A pretty tslog gets one line of text, unless it has
   * masking, middleware or transports.
   *
   * `logCalls` queues nothing. While nobody reads standard output, Deno blocks, and so do pino with
   * `sync: true` and the default logger on Bun. Otherwise memory grows with each line, unless pino
   * has a `maxLength`. bench/stalled-stdout.js shows each case.
   */
  readonly logger?: AnyLogger;
  /** The methods to log. Default: `"*"`. */
  readonly pointcut?: Pointcut;
  /**
   * The level of each kind of line, or `"off"`. Default: `{ start: "off", return: "info", slow:
   * "warn", expected: "info", throw: "error" }`.
   */
  readonly levels?: {
    /** A line as the call starts. Default: `"off"`. */
    readonly start?: LogLevel | "off";
    /** Success. Default: `"info"`. */
    readonly return?: LogLevel | "off";
    /** A call that took `slowMs` or longer. If it fails, the higher level counts. Default: `"warn"`. */
    readonly slow?: LogLevel | "off";
    /** An expected error. Default: `"info"`. */
    readonly expected?: LogLevel | "off";
    /** Any other error. Default: `"error"`. */
    readonly throw?: LogLevel | "off";
  };
  /** The duration from which a call counts as slow. Default: none does. */
  readonly slowMs?: number;
  /** The share of calls to log, from 0 to 1. Errors and slow calls are always logged. Default: 1. */
  readonly sampleRate?: number;
  /**
   * Selects errors to log without a stack. Default: those with `expected: true`, web frameworks'
   * 4xx errors, and Next's `redirect()` and `notFound()`.
   *
   * @remarks By default, an error with `expected: false` is never expected.
   */
  readonly isExpected?: (error: unknown, call: CallThrow) => boolean;
}

export type Levels = Required<NonNullable<LogCallsOptions["levels"]>>;

/** Refuses wrong options now, not at the first call, and fills in the levels. */
export function checkOptions(
  options: LogCallsOptions,
): { levels: Levels; limits: SnapshotOptions; settings: Settings } {
  const level = (standard: LogLevel | "off") => v.optional(oneOf([...logLevels, "off"]), standard);
  const upTo = (most: number, rule: string) =>
    v.optional(
      satisfying((value) => typeof value === "number" && value >= 0 && value <= most, rule),
    );
  const schema = optionsOf({
    ...unchecked(["logger", "pointcut"]),
    levels: v.optional(
      optionsOf({
        start: level("off"),
        return: level("info"),
        slow: level("warn"),
        expected: level("info"),
        throw: level("error"),
      }),
      {},
    ),
    slowMs: upTo(Infinity, "must be a number, 0 or more"),
    sampleRate: upTo(1, "must be a number from 0 to 1"),
    isExpected: v.optional(v.function()),
    ...unchecked([...maskingNames, "signal", "order"]),
  });
  const { levels } = check("log calls", schema, options);
  const limits = pickMasking(options);
  return { levels: levels as Levels, limits, settings: settingsFor(limits) };
}
