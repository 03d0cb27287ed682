import * as v from "valibot";
import { isError } from "../../../support/values.ts";
import type { Aspect } from "../../../core/mod.ts";
import { check, limit, satisfying } from "../../../support/options/mod.ts";
import { checkOptions } from "../options.ts";
import { type RecordedCall, treeOf } from "./recorded-call.ts";
import { type FlightRecorderOptions, Recording } from "./recording.ts";
import { toText } from "./text-tree.ts";

/** What {@link flightRecorder} returns. */
export interface FlightRecorder extends Aspect {
  /** The latest calls in order of start, optionally of one `requestId`. */
  calls(filter?: { readonly requestId?: string }): RecordedCall[];
  /** The same calls as a text tree. */
  toText(filter?: { readonly requestId?: string }): string;
  /** Forgets every call. */
  clear(): void;
}

/**
 * An aspect that keeps the latest calls, to show what ran before a failure.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { flightRecorder } from "callweave/trace";
 *
 * const recent = flightRecorder({ maxCalls: 50 });
 * const stock = aspect({ take: (count: number) => 5 - count }, { name: "Stock", use: [recent] });
 * stock.take(2);
 * console.log(recent.toText()); // Stock.take(count: 2) → 3 in 0.01 ms
 * ```
 */
export function flightRecorder(options: FlightRecorderOptions = {}): FlightRecorder {
  const masking = checkOptions("record calls", options, {
    maxCalls: v.optional(limit()),
    values: v.optional(v.boolean()),
  });
  const recording = new Recording(options.maxCalls ?? 100, options.maxTotalLength);

  function calls(filter: { requestId?: string } = {}): RecordedCall[] {
    check(
      "read the calls",
      satisfying(isFilter, "the filter must be { requestId: string }"),
      filter,
    );
    const { requestId } = filter;
    return recording.read(false)
      .filter((call) => requestId === undefined || call.requestId === requestId);
  }

  return {
    name: "flightRecorder",
    ...recording.advice(options, masking),
    calls,
    toText: (filter) => toText(treeOf(calls(filter)), recording.hasDropped),
    clear: () => recording.clear(),
  };
}

function isFilter(filter: { requestId?: unknown }): boolean {
  return typeof filter === "object" && filter && !isError(filter) &&
    Object.keys(filter).every((key) => key === "requestId") &&
    typeof (filter.requestId ?? "") === "string";
}
