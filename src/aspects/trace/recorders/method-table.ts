import type { CallRecord } from "./call-record.ts";

/** The pairs of caller and callee that are told apart, for each method that is. */
const pairsPerMethod = 20;

/** Each bucket is this much wider than the last, so its middle is within 1% of all that it holds. */
const growth = 1.01 / 0.99;
/** From a nanosecond to 32 years, that makes at most 2,073 buckets. */
const smallestMs = 1e-6;
const largestMs = 1e12;

/** Percentiles of any number of durations, in bounded memory. */
class Histogram {
  readonly #buckets = new Map<number, number>();
  count = 0;
  min: number = Infinity;
  max = 0;

  add(milliseconds: number): void {
    const bucket = milliseconds < smallestMs
      ? -Infinity
      : Math.ceil(Math.log(Math.min(milliseconds, largestMs)) / Math.log(growth));
    this.#buckets.set(bucket, (this.#buckets.get(bucket) ?? 0) + 1);
    this.count++;
    this.min = Math.min(this.min, milliseconds);
    this.max = Math.max(this.max, milliseconds);
  }

  /** By nearest rank: the smallest duration that `percent` of all do not exceed. */
  percentile(percent: number): number {
    let rank = Math.ceil(percent * this.count / 100);
    for (const bucket of Float64Array.from(this.#buckets.keys()).sort()) {
      rank -= this.#buckets.get(bucket)!;
      if (rank > 0) continue;
      return Math.min(Math.max(2 * growth ** bucket / (growth + 1), this.min), this.max);
    }
    return 0;
  }
}

/** An entry of `callers` or `callees`. */
export interface MethodCount {
  /** The advised object's name. */
  readonly name: string;
  /** The method's name. */
  readonly method: string;
  /** The number of calls. */
  readonly count: number;
}

/** One method's figures. Percentiles are accurate to 1% or 1 ns. */
export interface MethodStats extends MethodCount {
  /** How many of the calls threw. */
  readonly errors: number;
  /** The sum of the durations. Calls that overlap or recurse each count in full. */
  readonly totalMs: number;
  /**
   * The part of `totalMs` in which no child of the call was running. Three children that overlap
   * for 100 ms take 100 ms off, not 300.
   */
  readonly selfMs: number;
  /** The median duration. */
  readonly p50Ms: number;
  /** The duration that 95% of the calls did not exceed. */
  readonly p95Ms: number;
  /** The duration that 99% of the calls did not exceed. */
  readonly p99Ms: number;
  /** The longest duration, exact. */
  readonly maxMs: number;
}

type Names = Pick<MethodCount, "name" | "method">;

export interface Row extends Names {
  readonly durations: Histogram;
  readonly callees: Map<Row, number>;
  errors: number;
  totalMs: number;
  selfMs: number;
}

const others: Names = { name: "(other)", method: "" };

/** Figures for each method, over all calls so far. What does not fit is counted as `(other)`. */
export class MethodTable {
  readonly #maxMethods: number;
  readonly #byName = new Map<string, Map<string, Row>>();
  #pairs = 0;
  rows: Row[] = [];

  constructor(maxMethods: number) {
    this.#maxMethods = maxMethods;
  }

  countCall(caller: Names, callee: Names): void {
    const { callees } = this.#rowOf(caller);
    let row = this.#rowOf(callee);
    if (!callees.has(row) && ++this.#pairs > this.#maxMethods * pairsPerMethod) {
      row = this.#rowOf(others);
    }
    callees.set(row, (callees.get(row) ?? 0) + 1);
  }

  countEnd({ head, startedAt, endedAt, selfMs, outcome }: CallRecord): void {
    const row = this.#rowOf(head);
    row.durations.add(endedAt! - startedAt);
    row.totalMs += endedAt! - startedAt;
    row.selfMs += selfMs;
    if (outcome === "throw") row.errors++;
  }

  stats(): MethodStats[] {
    return this.rows.filter((row) => row.durations.count)
      .map(({ name, method, durations, errors, totalMs, selfMs }) => ({
        name,
        method,
        count: durations.count,
        errors,
        totalMs,
        selfMs,
        p50Ms: durations.percentile(50),
        p95Ms: durations.percentile(95),
        p99Ms: durations.percentile(99),
        maxMs: durations.max,
      })).sort((first, second) => second.totalMs - first.totalMs);
  }

  /** The methods at the other end of the calls of `fullName`, most frequent first. */
  neighbours(fullName: string, side: "callers" | "callees"): MethodCount[] {
    const counts = new Map<Row, number>();
    for (const caller of this.rows) {
      for (const [callee, count] of caller.callees) {
        const [known, other] = side === "callers" ? [callee, caller] : [caller, callee];
        if (`${known.name}.${known.method}` !== fullName) continue;
        counts.set(other, (counts.get(other) ?? 0) + count);
      }
    }
    return [...counts].map(([{ name, method }, count]) => ({ name, method, count }))
      .sort((first, second) => second.count - first.count);
  }

  clear(): void {
    this.#byName.clear();
    this.#pairs = 0;
    this.rows = [];
  }

  #rowOf(names: Names): Row {
    const { name, method } = names;
    const known = this.#byName.get(name)?.get(method);
    if (known) return known;
    if (names !== others && this.rows.length >= this.#maxMethods) return this.#rowOf(others);
    const durations = new Histogram();
    const row = { name, method, durations, callees: new Map(), errors: 0, totalMs: 0, selfMs: 0 };
    this.#byName.set(name, (this.#byName.get(name) ?? new Map()).set(method, row));
    this.rows.push(row);
    return row;
  }
}
