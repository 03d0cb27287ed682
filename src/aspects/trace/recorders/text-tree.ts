import { showCall, showDuration, showValue } from "../format.ts";
import type { CallNode, RecordedCall } from "./recorded-call.ts";

/** Deeper calls are not indented further, and have their depth in front instead. */
const maxIndent = 40;

function describe(call: RecordedCall): string {
  const { outcome, result, error, durationMs } = call;
  const time = showDuration(durationMs);
  if (outcome === "running") return `${showCall(call)} running for ${time}`;
  if (outcome === "throw") {
    return `${showCall(call)} threw${
      error === undefined ? "" : ` ${showValue(error)}`
    } after ${time}`;
  }
  return `${showCall(call)}${result === undefined ? "" : ` → ${showValue(result)}`} in ${time}`;
}

/** A line for each call. It takes no recursion, since async calls nest deeper than a stack. */
export function toText(roots: readonly CallNode[], hasDropped: boolean): string {
  const lines = hasDropped ? ["… earlier calls are no longer kept"] : [];
  const pending = roots.map((node) => ({ node, depth: 0, indent: "", isLast: true })).reverse();
  for (let next; (next = pending.pop());) {
    const { node, depth, indent, isLast } = next;
    const branch = depth === 0 ? "" : isLast ? "└─ " : "├─ ";
    lines.push(indent + branch + (depth > maxIndent ? `(depth ${depth}) ` : "") + describe(node));
    const inner = depth === 0 || depth >= maxIndent ? indent : indent + (isLast ? "   " : "│  ");
    [...node.children].reverse().forEach((child, index) =>
      pending.push({ node: child, depth: depth + 1, indent: inner, isLast: index === 0 })
    );
  }
  return lines.join("\n");
}
