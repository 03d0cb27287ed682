import { isRecord } from "../../support/values.ts";
import { printable } from "../../support/snapshot/internal.ts";

/** Much deeper than any snapshot, so only a file from another writer reaches this limit. */
const MAX_DEPTH = 32;

/** A snapshot on one line, as code would spell it: `Cart { sku: "A-7" }`. */
export function valueText(value: unknown, depth = 0): string {
  if (typeof value !== "object" || value === null) return printable(JSON.stringify(value) ?? "");
  if (depth > MAX_DEPTH) return "…";
  if (Array.isArray(value)) {
    return `[${value.map((item) => valueText(item, depth + 1)).join(", ")}]`;
  }
  const all = value as Record<string, unknown>;
  const { $type, ...rest } = all;
  const isTyped = typeof $type === "string" && /^[\w$. ]+$/.test($type);
  const fields = fieldsText(isTyped ? rest : all, depth);
  return (isTyped ? `${$type} ` : "") + (fields ? `{ ${fields} }` : "{}");
}

export function fieldsText(fields: Record<string, unknown>, depth = 0): string {
  return Object.keys(fields)
    .map((key) =>
      `${/^[\w$]+$/.test(key) ? key : valueText(key)}: ${valueText(fields[key], depth + 1)}`
    )
    .join(", ");
}

/** What was thrown: one line, and for an error its stack's frames. */
export function errorText(error: unknown): { line: string; stack: string } {
  if (!isRecord(error) || typeof error.name !== "string" || typeof error.message !== "string") {
    return { line: valueText(error), stack: "" };
  }
  const { name, message, stack, $type, ...rest } = error;
  const fields = Object.keys(rest).length ? ` ${valueText(rest)}` : "";
  const frames = typeof stack === "string"
    ? stack.split("\n").filter((line) => /^\s+at /.test(line))
    : [];
  const kind = name === "Error" && typeof $type === "string" ? $type : name;
  return {
    line: printable(`${kind}: ${message}`.replace(/\r?\n/g, " ↵ ")) + fields,
    stack: frames.map((frame) => printable(frame.trim())).join("\n"),
  };
}
