import type { Pointcut } from "../core/mod.ts";
import { maskingNames, pickMasking } from "../snapshot/internal.ts";
import { optionChecker } from "../options/mod.ts";
import { snapshot, type SnapshotOptions } from "../snapshot/mod.ts";

/** What every aspect here takes. The options of `snapshot`, such as `redact`, apply to all values. */
export interface TraceOptions extends SnapshotOptions {
  /** The methods to watch. Default: `"*"`. */
  readonly pointcut?: Pointcut;
  /** Lower is further out. By default the aspect is outside all advice with an everyday order. */
  readonly order?: number;
}

/** Outermost first. These see what the caller passed, a guard's veto, and three retries as one call. */
export const orders = { history: -1e6, spans: -9e5, recorder: -8e5, boundary: -7e5 } as const;

/**
 * Refuses wrong options now, not at the first call, and returns those that are for `snapshot`.
 * `own` gives the type of each further option, where `"count"` is a whole number from 1 up.
 */
export function checkOptions(
  action: string,
  options: TraceOptions,
  own: Record<string, "count" | "boolean" | "function" | undefined> = {},
): SnapshotOptions {
  const check = optionChecker(action);
  check.keys("options", options, [...Object.keys(own), "pointcut", "order", ...maskingNames]);
  for (const [name, value] of Object.entries(options)) {
    const type = name === "order" ? "number" : own[name];
    if (type === "count") check.limit(name, value);
    else if (type) check.optional(name, value, type);
  }
  const limits = pickMasking(options);
  snapshot(null, limits);
  return limits;
}
