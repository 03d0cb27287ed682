// Draws who listens to what as a Mermaid flowchart.
import { escapeLabel } from "../../support/mermaid.ts";
import { cut, printable } from "../../support/snapshot/internal.ts";

// By default Mermaid refuses a chart of over 500 edges or 50,000 characters.
const maxArrows = 400;
const maxLength = 40_000;
const maxLabelLength = 100;

const shapes = {
  event: ["([", "])"],
  calls: ["[/", "/]"],
  listener: ["[", "]"],
  durable: ["[(", ")]"],
  advice: ["{{", "}}"],
} as const;

/** A box. Those of one kind with the same `key` are drawn as one. */
export interface Box {
  readonly kind: keyof typeof shapes;
  readonly key: unknown;
  readonly text: string;
}

export interface Arrow {
  readonly from: Box;
  readonly to: Box;
  /** Our own words, never the user's. */
  readonly label?: string;
}

export function flowchartOf(arrows: readonly Arrow[]): string {
  const ids = new Map<string, Map<unknown, string>>();
  let boxes = 0;

  /** The first mention of a box declares it. */
  function mention({ kind, key, text }: Box): string {
    const known = ids.get(kind) ?? new Map<unknown, string>();
    if (known.has(key)) return known.get(key)!;
    const id = `n${boxes++}`;
    ids.set(kind, known.set(key, id));
    const [open, close] = shapes[kind];
    const label = escapeLabel(printable(cut(text.trim() || "(anonymous)", maxLabelLength)));
    return `${id}${open}"${label}"${close}`;
  }

  let chart = "flowchart LR";
  for (const [index, { from, to, label }] of arrows.entries()) {
    if (index === maxArrows || chart.length > maxLength) {
      return `${chart}\n  more["Not shown: ${arrows.length - index} arrows"]`;
    }
    chart += `\n  ${mention(from)} -->${label ? `|${label}|` : ""} ${mention(to)}`;
  }
  return chart;
}
