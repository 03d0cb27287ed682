import * as v from "valibot";
import { satisfying } from "../../support/options/mod.ts";
import type { AuditScanOptions } from "./store.ts";

/** A stored line. */
export interface Line {
  /** Without its line ending. */
  readonly text: string;
  /** Where its store finds it again. Positions grow from line to line. */
  readonly position: number;
  /** Its number in a file. */
  readonly number?: number;
  /** That file, where it is a closed segment. */
  readonly segment?: string;
  /** Why the store knows it to be no sound record, as the end of a sentence about it. */
  readonly damage?: string;
}

/** A store's lines in order, a few at a time, with the share of all that has been read. */
export type Scan = AsyncIterable<{ lines: Line[]; fraction: number }>;

/** Thrown by a scan whose next lines were pruned or erased under it. They would pass for removed. */
export class PrunedMeanwhile extends Error {}

/** Starts `read` afresh for as long as a prune gets ahead of it. */
export async function despitePrunes<Result>(read: () => Promise<Result>): Promise<Result> {
  while (true) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof PrunedMeanwhile)) throw error;
    }
  }
}

type Entries<Options> = { [Name in keyof Options]-?: v.GenericSchema<unknown, Options[Name]> };

/** The schemas of the options that `visitLines` takes. */
export function scanOptions(): Entries<AuditScanOptions> {
  const isSignal = (signal: AbortSignal) => typeof signal?.throwIfAborted === "function";
  return {
    signal: v.optional(satisfying(isSignal, "must be an AbortSignal")),
    onProgress: v.optional(v.function()),
  };
}

/** Shows each line to `visit`, until that returns true. */
export async function visitLines(
  scan: Scan,
  { signal, onProgress }: AuditScanOptions,
  visit: (line: Line) => boolean | void,
): Promise<void> {
  let count = 0;
  signal?.throwIfAborted();
  for await (const { lines, fraction } of scan) {
    signal?.throwIfAborted();
    if (lines.some((line) => visit(line))) return;
    count += lines.length;
    onProgress?.({ count, fraction });
  }
}
