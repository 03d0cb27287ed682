// What the command puts into the page. Times are in whole microseconds.

export interface Method {
  /** Such as "Cart.add". */
  readonly label: string;
  /** With its line, where the trace has that. */
  readonly file: string;
  readonly isStatic: boolean;
  /** The same for all methods of one class or object. */
  readonly colour: number;
}

export interface MethodRow extends Method {
  readonly count: number;
  readonly errors: number;
  readonly total: number;
  readonly self: number;
  readonly p50: number;
  readonly p95: number;
  readonly p99: number;
}

export type Status = "returned" | "yielded" | "threw" | "open";

/**
 * One array for each field, which loads faster than objects. Each call precedes its callees. Each
 * run of a generator up to a `yield` is a call here, so that its consumer's time lies between them.
 */
export interface Calls {
  readonly method: number[];
  /** An index in `processes`. */
  readonly process: number[];
  /** Where this resumes a generator, the call that began it. Otherwise -1. */
  readonly resumes: number[];
  /** -1 for none. */
  readonly parent: number[];
  readonly depth: number[];
  /** The call itself and all below it. */
  readonly size: number[];
  readonly start: number[];
  readonly duration: number[];
  readonly self: number[];
  /** A letter for each call: the first of its `Status`. */
  readonly status: string;
  /** Its row on the timeline. */
  readonly row: number[];
  /** These three are indexes in `texts`. An outcome that was not recorded is the empty text. */
  readonly args: number[];
  readonly outcome: number[];
  readonly stack: number[];
}

export interface PageData {
  readonly calls: Calls;
  readonly methods: MethodRow[];
  readonly processes: string[];
  readonly texts: string[];
  readonly hasValues: boolean;
}
