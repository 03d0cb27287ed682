import type { MethodName } from "./call-collector.ts";
import type { Calls, MethodRow } from "./page-data.ts";

/** The figures of each method. Percentiles are exact, and leave out calls that never ended. */
export function methodRows(names: MethodName[], calls: Calls): MethodRow[] {
  const sums = names.map(() => ({
    count: 0,
    errors: 0,
    total: 0,
    self: 0,
    durations: [] as number[],
    outerUntil: 0,
    outerEnd: 0,
  }));
  calls.method.forEach((method, call) => {
    const sum = sums[method]!;
    const duration = calls.duration[call]!;
    const end = calls.start[call]! + duration;
    sum.count++;
    sum.self += calls.self[call]!;
    if (calls.status[call] === "t") sum.errors++;
    if (calls.status[call] !== "o") sum.durations.push(duration);
    // The time of a recursive call is part of the outer call's already.
    if (call < sum.outerUntil && end <= sum.outerEnd) return;
    sum.total += duration;
    sum.outerUntil = call + calls.size[call]!;
    sum.outerEnd = end;
  });
  return sums.map(({ count, errors, total, self, durations }, method) => {
    const sorted = Float64Array.from(durations).sort();
    const at = (percent: number): number =>
      sorted[Math.ceil(sorted.length * percent / 100) - 1] ?? -1;
    return { ...names[method]!, count, errors, total, self, p50: at(50), p95: at(95), p99: at(99) };
  });
}
