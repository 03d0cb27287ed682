import type { Calls, Method, MethodRow } from "../page-data.ts";

/** The figures of each method. Percentiles are exact, and leave out calls that never ended. */
export function methodRows(methods: Method[], calls: Calls, scope?: Uint8Array): MethodRow[] {
  const sums = methods.map(() => ({
    count: 0,
    errors: 0,
    total: 0,
    self: 0,
    /** By call, since a generator's runs add up to one. */
    durations: new Map<number, number>(),
    outerUntil: 0,
    outerEnd: 0,
  }));
  calls.method.forEach((method, call) => {
    if (scope && !scope[call]) return;
    const sum = sums[method]!;
    const duration = calls.duration[call]!;
    const end = calls.start[call]! + duration;
    const first = calls.resumes[call]! < 0 ? call : calls.resumes[call]!;
    if (first === call) sum.count++;
    sum.self += calls.self[call]!;
    if (calls.status[call] === "t") sum.errors++;
    if (calls.status[call] !== "o") {
      sum.durations.set(first, (sum.durations.get(first) ?? 0) + duration);
    }
    // The time of a recursive call is part of the outer call's already.
    if (call < sum.outerUntil && end <= sum.outerEnd) return;
    sum.total += duration;
    sum.outerUntil = call + calls.size[call]!;
    sum.outerEnd = end;
  });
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
