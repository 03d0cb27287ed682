import type { Calls, Method, MethodRow } from "../page-data.ts";
import { firstRun } from "./state.ts";

interface Interval {
  readonly start: number;
  readonly end: number;
}

/** The time in which none of `others` was under way. They are in order of their starts. */
export function uncoveredTime({ start, end }: Interval, others: Interval[]): number {
  let time = end - start;
  let reached = start;
  for (const other of others) {
    const until = Math.min(other.end, end);
    time -= Math.max(0, until - Math.max(other.start, reached));
    reached = Math.max(reached, until);
  }
  return time;
}

/** The figures of each method. Percentiles are exact, and leave out calls that never ended. */
export function methodRows(methods: Method[], calls: Calls, scope?: Uint8Array): MethodRow[] {
  const sums = methods.map(() => ({
    count: 0,
    errors: 0,
    total: 0,
    self: 0,
    /** By call, since a generator's runs add up to one. */
    durations: new Map<number, number>(),
    /** The calls seen so far that lie below no other call of this method. */
    outermost: [] as (Interval & { call: number })[],
  }));
  const counted = new Uint8Array(calls.method.length);
  // Backwards, so that a call comes after all that it led to.
  for (let call = calls.method.length - 1; call >= 0; call--) {
    if (scope && !scope[call]) continue;
    const sum = sums[calls.method[call]!]!;
    const duration = calls.duration[call]!;
    const first = firstRun(calls, call);
    if (!counted[first]) sum.count++;
    counted[first] = 1;
    sum.self += calls.self[call]!;
    if (calls.status[call] === "t") sum.errors++;
    if (calls.status[call] !== "o") {
      sum.durations.set(first, (sum.durations.get(first) ?? 0) + duration);
    }
    // The time in which a call waits for its recursive calls is in the total already.
    const recursive: Interval[] = [];
    while ((sum.outermost.at(-1)?.call ?? Infinity) < call + calls.size[call]!) {
      recursive.push(sum.outermost.pop()!);
    }
    recursive.sort((one, other) => one.start - other.start);
    const interval = { call, start: calls.start[call]!, end: calls.start[call]! + duration };
    sum.total += Math.max(calls.self[call]!, uncoveredTime(interval, recursive));
    sum.outermost.push(interval);
  }
  return sums.map(({ count, errors, total, self, durations }, method) => {
    const sorted = Float64Array.from(durations.values()).sort();
    const at = (percent: number): number =>
      sorted[Math.ceil(sorted.length * percent / 100) - 1] ?? -1;
    return {
      ...methods[method]!,
      count,
      errors,
      total,
      self,
      p50: at(50),
      p95: at(95),
      p99: at(99),
    };
  });
}
