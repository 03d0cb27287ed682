// Version 1 of the trace file: JSON Lines, a header and then records. docs/tracing.md describes it.
import type { Json } from "../snapshot/mod.ts";

export const FORMAT = "callweave-trace";
export const VERSION = 1;

export interface Header {
  readonly format: typeof FORMAT;
  readonly version: number;
  /** ISO 8601. Each `atMs` counts from here. */
  readonly time: string;
  readonly runtime: string;
  readonly program: string;
}

export interface CallRecord {
  readonly type: "call";
  readonly id: number;
  readonly parent?: number;
  readonly atMs: number;
  readonly file: string;
  readonly name: string;
  readonly method: string;
  readonly static?: true;
  readonly args: Record<string, Json>;
}

export interface UntracedRecord {
  readonly type: "untraced";
  readonly reason: string;
  readonly name: string;
  readonly file?: string;
}

export interface EndRecord {
  readonly type: "end";
  readonly atMs: number;
  readonly code: number | null;
  readonly signal: string | null;
}

export type TraceRecord =
  | CallRecord
  | { readonly type: "return"; readonly id: number; readonly atMs: number; readonly result?: Json }
  | { readonly type: "throw"; readonly id: number; readonly atMs: number; readonly error?: Json }
  | { readonly type: "module"; readonly file: string }
  | UntracedRecord
  | { readonly type: "lost"; readonly count: number }
  | EndRecord;

export const lineOf = (record: Header | TraceRecord): string => JSON.stringify(record) + "\n";

/** Why something was not traced: the code in the file, and the words for people. */
const reasons = {
  "function": "plain functions",
  "frozen": "frozen methods",
  "accessor": "getters and setters",
  "private": "#private methods",
  "field": "functions in instance fields",
  "proxy": "proxies",
  "built-in": "objects of the runtime",
  "unset": "exports with no value after loading",
  "too-large": "objects too large to search",
  "unreadable": "exports that could not be examined",
  "other-thread": "other processes and threads",
  "not-loaded": "files not seen to load",
} as const;

export type Reason = keyof typeof reasons;

/** A code from a later release is shown as it is. */
export const describeReason = (reason: string): string =>
  Object.hasOwn(reasons, reason) ? reasons[reason as Reason] : reason;
