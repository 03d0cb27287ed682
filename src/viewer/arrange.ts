import type { CallCollector, CallNode, MethodName } from "./call-collector.ts";
import type { Calls, MethodRow, PageData } from "./page-data.ts";
import { timelineRows } from "./timeline-rows.ts";

/** Does here, once, all the work that the page would otherwise do each time it opens. */
export function arrange({ calls: all, methods, texts }: CallCollector): PageData {
  const nodes: CallNode[] = [];
  const parent: number[] = [];
  const depth: number[] = [];
  const waiting = all.filter((call) => !call.parent).map((node) => ({ node, above: -1 })).reverse();
  for (let next; (next = waiting.pop());) {
    const place = nodes.push(next.node) - 1;
    parent.push(next.above);
    depth.push((depth[next.above] ?? -1) + 1);
    for (const node of next.node.children.toReversed()) waiting.push({ node, above: place });
  }
  const size = nodes.map(() => 1);
  for (let call = nodes.length - 1; call > 0; call--) {
    if (parent[call]! >= 0) size[parent[call]!]! += size[call]!;
  }
  const origin = all.reduce((least, { start }) => Math.min(least, start), Infinity);
  const start = nodes.map((node) => node.start - origin);
  const duration = nodes.map((node) => node.end - node.start);
  const calls = {
    parent,
    depth,
    size,
    start,
    duration,
    self: nodes.map(selfTime),
    row: timelineRows({ parent, size, start, duration }),
    status: nodes.map((node) => node.status[0]).join(""),
    method: nodes.map((node) => node.method),
    args: nodes.map((node) => node.args),
    outcome: nodes.map((node) => node.outcome),
    stack: nodes.map((node) => node.stack),
  };
  return { calls, methods: methodRows(methods, calls), texts: [...texts.keys()] };
}

/** The time in which none of its callees was under way. Callees may overlap, and may outlive it. */
function selfTime({ start, end, children }: CallNode): number {
  let self = end - start;
  let reached = start;
  for (const child of children) {
    const until = Math.min(child.end, end);
    self -= Math.max(0, until - Math.max(child.start, reached));
    reached = Math.max(reached, until);
  }
  return self;
}

/** The figures of each method. Percentiles are exact, and leave out calls that never ended. */
function methodRows(names: MethodName[], calls: Calls): MethodRow[] {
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
