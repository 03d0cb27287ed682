import { optionChecker } from "../options/mod.ts";
import type { AuditScanOptions } from "./store.ts";

/** A stored line. */
export interface Line {
  /** Without its line ending. */
  readonly text: string;
  /** Its number in a file. */
  readonly number?: number;
  /** Why the store knows it to be no sound record, as the end of a sentence about it. */
  readonly damage?: string;
}

/** A store's lines in order, a few at a time, with the share of all that has been read. */
export type Scan<Item extends Line = Line> = AsyncIterable<{ lines: Item[]; fraction: number }>;

export function checkScanOptions(action: string, { signal, onProgress }: AuditScanOptions): void {
  const check = optionChecker(action);
  check.callback("onProgress", onProgress);
  const isSignal = signal === undefined || typeof signal?.throwIfAborted === "function";
  check.that(isSignal, "signal must be an AbortSignal", signal);
  signal?.throwIfAborted();
}

/** Shows each line to `visit`, until that returns true. */
export async function visitLines<Item extends Line>(
  scan: Scan<Item>,
  { signal, onProgress }: AuditScanOptions,
  visit: (line: Item) => boolean | void,
): Promise<void> {
  let count = 0;
  for await (const { lines, fraction } of scan) {
    signal?.throwIfAborted();
    if (lines.some((line) => visit(line))) return;
    count += lines.length;
    onProgress?.({ count, fraction });
  }
}
