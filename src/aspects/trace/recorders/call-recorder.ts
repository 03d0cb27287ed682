import * as v from "valibot";
import type { Aspect } from "../../../core/mod.ts";
import { limit, receivedWord, refusal } from "../../../support/options/mod.ts";
import { toChromeTrace } from "./chrome-trace.ts";
import { toMermaid } from "./mermaid.ts";
import { type MethodCount, type MethodStats, MethodTable } from "./method-table.ts";
import { checkOptions } from "../options.ts";
import { type CallNode, treeOf } from "./recorded-call.ts";
import { type FlightRecorderOptions, Recording } from "./recording.ts";
import { toText } from "./text-tree.ts";

/** The options of `callRecorder`. */
export interface CallRecorderOptions extends FlightRecorderOptions {
  /**
   * How many methods get their own figures. The rest count as `(other)`. Default: 1,000.
   *
   * @remarks Twenty times as many pairs of caller and callee are counted separately.
   */
  readonly maxMethods?: number;
}

/** What {@link callRecorder} returns. */
export interface CallRecorder extends Aspect {
  /**
   * The latest outermost calls, each with its children.
   *
   * @remarks The oldest calls are dropped first, but a running call stays above its children.
   */
  tree(): CallNode[];
  /** Figures for each method over all finished calls, by total time. */
  stats(): MethodStats[];
  /** The callers of a method such as `"Cart.add"`, most frequent first. */
  callers(method: string): MethodCount[];
  /** The methods that it called. */
  callees(method: string): MethodCount[];
  /** The tree as text. */
  toText(): string;
  /**
   * A Mermaid flowchart of who calls whom.
   *
   * @remarks To fit Mermaid's limits, it shows the 150 methods with the most time and the 400 most
   * frequent arrows, and says what it left out.
   */
  toMermaid(): string;
  /**
   * The tree as Chrome trace JSON, for Perfetto.
   *
   * @remarks Each call is a complete (`X`) event in whole microseconds, with its values in `args`
   * and its outcome as the category. One that overlaps a sibling or outlives its parent goes on a
   * free track, with an arrow from its parent.
   */
  toChromeTrace(): string;
  /** Forgets everything. */
  clear(): void;
}

/**
 * An aspect that records the call tree and timings in bounded memory. Share one recorder among the
 * objects that belong in the tree.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { callRecorder } from "callweave/trace";
 *
 * const recorder = callRecorder();
 * const use = [recorder];
 * const prices = aspect({ of: (sku: string) => sku.length }, { name: "Prices", use });
 * const cart = aspect({ add: (sku: string) => prices.of(sku) }, { name: "Cart", use });
 * cart.add("A-7");
 * console.log(recorder.toText());
 * // Cart.add(sku: "A-7") → 3 in 0.2 ms
 * // └─ Prices.of(sku: "A-7") → 3 in 0.01 ms
 * console.table(recorder.stats());
 * ```
 */
export function callRecorder(options: CallRecorderOptions = {}): CallRecorder {
  const masking = checkOptions("record calls", options, {
    maxCalls: v.optional(limit()),
    maxMethods: v.optional(limit()),
    values: v.optional(v.boolean()),
  });
  const table = new MethodTable(options.maxMethods ?? 1000);
  const recording = new Recording(options.maxCalls ?? 10_000, options.maxTotalLength);
  const tree = () => treeOf(recording.read(true));
  const neighbours = (side: "callers" | "callees") => (method: string) => {
    const isFull = typeof method === "string" && method.includes(".");
    const rule = 'the method must be named in full, as in "Cart.add"';
    if (!isFull) throw refusal(`list the ${side}`, rule, method, receivedWord);
    return table.neighbours(method, side);
  };
  return {
    name: "callRecorder",
    ...recording.advice(options, masking, table),
    tree,
    stats: () => table.stats(),
    callers: neighbours("callers"),
    callees: neighbours("callees"),
    toText: () => toText(tree(), recording.hasDropped),
    toMermaid: () => toMermaid(table.rows),
    toChromeTrace: () => toChromeTrace(recording.read(true, 0)),
    clear() {
      recording.clear();
      table.clear();
    },
  };
}
