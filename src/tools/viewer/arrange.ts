import type { CallCollector, CallNode } from "./call-collector.ts";
import type { PageData } from "./page-data.ts";
import { methodRows, uncoveredTime } from "./page/method-rows.ts";
import { timelineRows } from "./timeline-rows.ts";

/** Does here, once, all the work that the page would otherwise do each time it opens. */
export function arrange(collected: CallCollector): PageData {
  const { calls: all, methods, processes, texts, hasValues } = collected;
  const nodes: CallNode[] = [];
  const parent: number[] = [];
  const depth: number[] = [];
  const waiting = all.filter((call) => !call.parent)
    // Several processes append to the file, so only each one's own records are in time order.
    .sort((one, other) => one.start - other.start)
    .map((node) => ({ node, above: -1 })).reverse();
  for (let next; (next = waiting.pop());) {
    const place = next.node.place = nodes.push(next.node) - 1;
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
    self: nodes.map((node) => uncoveredTime(node, node.children)),
    row: timelineRows({ parent, size, start, duration }),
    status: nodes.map((node) => node.status[0]).join(""),
    method: nodes.map((node) => node.method),
    process: nodes.map((node) => node.process),
    resumes: nodes.map((node) => node.resumes?.place ?? -1),
    args: nodes.map((node) => node.args),
    outcome: nodes.map((node) => node.outcome),
    stack: nodes.map((node) => node.stack),
  };
  return {
    calls,
    methods: methodRows(methods, calls),
    processes,
    texts: [...texts.keys()],
    hasValues,
  };
}
