import type { Pointcut } from "../core/mod.ts";
import { snapshot, type SnapshotOptions } from "../snapshot/mod.ts";
import { received } from "../snapshot/received.ts";

/** What every aspect here takes. The options of `snapshot`, such as `redact`, apply to all values. */
export interface TraceOptions extends SnapshotOptions {
  /** The methods to watch. Default: `"*"`. */
  readonly pointcut?: Pointcut;
  /** Lower is further out. By default the aspect is outside all advice with an everyday order. */
  readonly order?: number;
}

/** Outermost first. These see what the caller passed, a guard's veto, and three retries as one call. */
export const orders = { history: -1e6, spans: -9e5, recorder: -8e5, boundary: -7e5 } as const;

const limitNames = ["redact", "maxDepth", "maxEntries", "maxStringLength", "maxTotalLength"];

export function refuse(action: string, rule: string, value: unknown): never {
  const Kind = typeof value === "number" && rule.includes("number") ? RangeError : TypeError;
  throw new Kind(`Cannot ${action}: ${rule}, got ${received(value)}`);
}

/**
 * Refuses wrong options now, not at the first call, and returns those that are for `snapshot`.
 * `own` gives the type of each further option, where `"count"` is a whole number from 1 up.
 */
export function checkOptions(
  action: string,
  options: TraceOptions,
  own: Record<string, "count" | "boolean" | "function" | "object"> = {},
): SnapshotOptions {
  if (typeof options !== "object" || !options || Array.isArray(options)) {
    refuse(action, "options must be an object", options);
  }
  const known = [...Object.keys(own), "pointcut", "order", ...limitNames];
  const entries = Object.entries(options);
  for (const [name, value] of entries) {
    if (!known.includes(name)) refuse(action, `options may hold ${known.join(", ")}`, name);
    const type = name === "order" ? "number" : own[name];
    if (value === undefined || !type) continue;
    if (type === "count") {
      if (Number.isSafeInteger(value) && value > 0) continue;
      refuse(action, `${name} must be a whole number, 1 or more`, value);
    }
    if (`${typeof value}` !== type || value === null || Number.isNaN(value)) {
      refuse(action, `${name} must be ${type === "object" ? "an" : "a"} ${type}`, value);
    }
  }
  const limits = Object.fromEntries(entries.filter(([name]) => limitNames.includes(name)));
  snapshot(null, limits);
  return limits;
}
