import { escapeLabel } from "../../../support/mermaid.ts";
import { cut } from "../../../support/snapshot/internal.ts";
import { showDuration, showMethod } from "../format.ts";
import type { Row } from "./method-table.ts";

// By default Mermaid refuses a chart of over 500 edges or 50,000 characters.
const maxNodes = 150;
const maxEdges = 400;
const maxNodesLength = 35_000;

function nodeOf(row: Row, index: number): string {
  const { durations: { count }, errors, totalMs } = row;
  const figures = [`${count} ${count === 1 ? "call" : "calls"}`, showDuration(totalMs)];
  if (errors) figures.push(`${errors} failed`);
  const label = `${escapeLabel(cut(showMethod(row), 100))}<br>${figures.join(", ")}`;
  return `  m${index}["${label}"]${errors ? ":::failed" : ""}`;
}

/** A flowchart of who calls whom. A large one keeps the methods with the most time. */
export function toMermaid(rows: readonly Row[]): string {
  const lines = ["flowchart LR"];
  const ids = new Map<Row, number>();
  let length = 0;
  for (const row of [...rows].sort((first, second) => second.totalMs - first.totalMs)) {
    if (ids.size === maxNodes || length > maxNodesLength) break;
    lines.push(nodeOf(row, ids.size));
    length += lines.at(-1)!.length;
    ids.set(row, ids.size);
  }
  const edges = rows.flatMap((from) =>
    [...from.callees].map(([to, count]) => ({ from, to, count }))
  );
  const shown = edges.filter(({ from, to }) => ids.has(from) && ids.has(to))
    .sort((first, second) => second.count - first.count).slice(0, maxEdges);
  for (const { from, to, count } of shown) {
    lines.push(`  m${ids.get(from)} -->|${count}| m${ids.get(to)}`);
  }
  const [lostNodes, lostEdges] = [rows.length - ids.size, edges.length - shown.length];
  if (lostNodes || lostEdges) {
    lines.push(`  more["Not shown: ${lostNodes} methods, ${lostEdges} arrows"]`);
  }
  if (rows.some((row) => row.errors)) lines.push("  classDef failed stroke:#d33,stroke-width:2px");
  return lines.join("\n");
}
