import type { Json } from "../../../support/snapshot/mod.ts";
import { showCall, showName } from "../format.ts";
import { findPath } from "./history-stack.ts";
import { type ErrorPath, maxSites, type Site } from "./error-path.ts";

/** `{ name, method, args }` for a call, or `{ label }` for a {@link withFrame}. */
export type HistoryEntry = {
  /** The advised object's name. */
  readonly name: string;
  /** The method's name. */
  readonly method: string;
  /** By parameter name, as they were when passed, with secrets masked. */
  readonly args: Record<string, Json>;
  readonly label?: undefined;
} | {
  /** The label that was given to `withFrame`. */
  readonly label: string;
  readonly name?: undefined;
  readonly method?: undefined;
  readonly args?: undefined;
};

/** An array of {@link HistoryEntry} that prints like a stack trace. */
export interface CallHistory extends ReadonlyArray<HistoryEntry> {
  /** How many calls are left out of the middle of a chain of more than 100. */
  readonly omitted: number;
  /** The history of the nearest error in the `cause` chain that has one, up to 8 deep. */
  readonly cause: CallHistory | undefined;
  /**
   * A line for each call, as in a stack trace, and then the lines of `cause`. Line breaks and
   * terminal controls are spelled out. An argument, name or label is cut at 200 characters, and all
   * the arguments of a call at 1,000; the entries have them whole.
   */
  toString(): string;
}

/**
 * Returns the advised calls that `error` has passed through, innermost first. It is empty unless
 * the {@link history} aspect saw the error.
 *
 * @remarks A call that catches the error is not included. Frozen errors have a history too, and so
 * do the last 16 thrown primitives. A generator's error passes to its consumer, and a timer that
 * outlives its call starts a new chain.
 *
 * Many requests may throw the same error object, so the history is that of the nearest throw: into
 * an advised call or `withFrame` around the reader, or else in the reader's request, if that is
 * among the last 1,000 with a failure. A reader with no `requestId` gets the latest throw, or an
 * empty history if several calls threw the same value at once.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { callHistory, history } from "callweave/trace";
 *
 * class Cart {
 *   async add(sku: string, password: string): Promise<void> {
 *     throw new Error("Out of stock");
 *   }
 * }
 * await aspect(new Cart(), { use: [history()] }).add("A-7", "hunter2").catch((error) => {
 *   console.log(`${callHistory(error)}`); // at Cart.add(sku: "A-7", password: ***)
 * });
 * ```
 */
export function callHistory(error: unknown): CallHistory {
  return historyOf(findPath(error));
}

export function historyOf(path: ErrorPath | undefined): CallHistory {
  const calls: CallHistory = Object.defineProperties(path?.sites.map(entryOf) ?? [], {
    omitted: { value: path?.omitted ?? 0 },
    cause: { value: path?.cause && historyOf(path.cause) },
    toString: { value: () => linesOf(calls).join("\n") },
  }) as never;
  return calls;
}

export const labelOf = ({ values }: Site): string => String(values.args.arg0);

function entryOf(site: Site): HistoryEntry {
  const { name, method, values } = site;
  // Copied, since the histories of an error and its cause, or of two errors, share calls.
  return method === undefined
    ? { label: labelOf(site) }
    : { name, method, args: structuredClone(values.args) };
}

export function linesOf(calls: CallHistory): string[] {
  const lines = calls.map((entry) =>
    `    at ${entry.label === undefined ? showCall(entry) : showName(entry.label)}`
  );
  if (calls.omitted) lines.splice(maxSites / 2, 0, `    … ${calls.omitted} more`);
  return calls.cause ? [...lines, "  Caused by an error", ...linesOf(calls.cause)] : lines;
}
