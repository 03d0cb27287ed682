// The trace file: JSON Lines, a header and then records. docs/trace-format.md describes it.
import type { Json } from "../../support/snapshot/mod.ts";

export const FORMAT = "callweave-trace";
export const VERSION = 2;

export interface Header {
  readonly format: typeof FORMAT;
  readonly version: number;
  /** ISO 8601. Each `atMs` counts from here. */
  readonly time: string;
  readonly runtime: string;
  readonly program: string;
  /** Set where arguments, results and errors were left out. */
  readonly values?: false;
}

/** Each process, and each worker thread, counts its own functions and calls. */
interface OfProcess {
  /** Such as "4711", or "4711.2" for a worker. Version 1 has one process, and does not name it. */
  readonly process?: string;
}

export interface ProcessRecord extends OfProcess {
  readonly type: "process";
  readonly script: string;
}

export interface ExitRecord extends OfProcess {
  readonly type: "exit";
  readonly atMs: number;
}

export interface FunctionName {
  readonly file: string;
  readonly line?: number;
  /** Its class or object, or else its module. */
  readonly name: string;
  readonly method: string;
  readonly static?: true;
}

export interface FunctionRecord extends OfProcess, FunctionName {
  readonly type: "function";
  readonly fn: number;
}

interface Moment extends OfProcess {
  readonly id: number;
  readonly atMs: number;
}

/** The keys that lead from a record's `args`, `result` or `error` to a value inside it. */
export type ValuePath = (string | number)[];

interface WithValues extends Moment {
  /** Where a `null` in the record's value stands for `undefined`. */
  readonly undefined?: ValuePath[];
}

/** Version 1 spells out the function in each call. */
export type CallRecord = WithValues & ({ readonly fn: number } | FunctionName) & {
  readonly type: "call";
  readonly parent?: number;
  readonly args?: Record<string, Json>;
};

export interface ResumeRecord extends Moment {
  readonly type: "resume";
  readonly parent?: number;
}

export interface OutcomeRecord extends WithValues {
  readonly type: "return" | "yield" | "throw";
  readonly result?: Json;
  readonly error?: Json;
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
  | ProcessRecord
  | ExitRecord
  | FunctionRecord
  | CallRecord
  | ResumeRecord
  | OutcomeRecord
  | { readonly type: "module"; readonly file: string }
  | UntracedRecord
  | { readonly type: "lost"; readonly count: number }
  | { readonly type: "capped"; readonly maxBytes: number; readonly atMs: number }
  | EndRecord;

export const lineOf = (record: Header | TraceRecord): string => JSON.stringify(record) + "\n";

/** Why something was not traced: the code in the file, and the words for people. */
const reasons = {
  "unparsed": "files that could not be parsed",
  "skipped": "functions that could not be woven",
  "other-thread": "other processes and threads",
  "not-loaded": "files not seen to load",
  // The rest are found only in version 1.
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
} as const;

export type Reason = keyof typeof reasons;

/** A code from a later release is shown as it is. */
export const describeReason = (reason: string): string =>
  Object.hasOwn(reasons, reason) ? reasons[reason as Reason] : reason;
