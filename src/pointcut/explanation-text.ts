import { printable } from "../snapshot/internal.ts";
import type { ExplainedMethod, ExplainedStep, Explanation } from "./explanation.ts";

const withTags = (name: string, tags: readonly string[]): string =>
  printable([name, ...tags.map((tag) => `@${tag}`)].join(" "));

function cellsOf(role: string, step: ExplainedStep): string[] {
  const notes = [step.order && `order ${step.order}`, step.conditional && "decided per call"];
  const note = notes.filter(Boolean).join(", ");
  const pointcut = note ? `${step.pointcut} (${note})` : step.pointcut;
  return [role, step.kinds.join(", "), step.name, pointcut].map(printable);
}

/** Listeners come first, since they sit outside all advice. */
const rowsOf = ({ advice, listeners }: ExplainedMethod): string[][] => [
  ...listeners.map((step) => cellsOf("listener", step)),
  ...advice.map((step) => cellsOf("advice", step)),
];

export function textOf({ name, tags, methods }: Omit<Explanation, "toString">): string {
  if (!methods.length) return "The object has no methods.";
  const widths = methods.flatMap(rowsOf).reduce(
    (widest, cells) => cells.map((cell, column) => Math.max(cell.length, widest[column] ?? 0)),
    [] as number[],
  );
  const line = (cells: string[]): string =>
    cells.map((cell, column) => cell.padEnd(widths[column]!)).filter(Boolean).join("  ").trimEnd();
  const lines = methods.flatMap((method) => {
    const heading = `  ${withTags(String(method.method), method.methodTags)}`;
    const rows = rowsOf(method).map((cells) => `    ${line(cells)}`);
    return rows.length ? [heading, ...rows] : `${heading}: nothing applies`;
  });
  return [withTags(name, tags), ...lines].join("\n");
}
