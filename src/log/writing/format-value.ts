import type { Json } from "../../snapshot/mod.ts";
import { isRecord } from "../../core/internal.ts";
import { isErrorSnapshot } from "./error-snapshot.ts";

/** A snapshot as people read it. Pass the text through `printable` before showing it. */
export function formatValue(value: Json): string {
  if (value === "***") return value;
  if (Array.isArray(value)) return `[${value.map(formatValue).join(", ")}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  if (isErrorSnapshot(value)) {
    const { $type, name, message, stack: _, ...own } = value;
    const text = `${formatName($type ?? name)}(${JSON.stringify(message)})`;
    return Object.keys(own).length ? `${text} ${formatValue(own)}` : text;
  }
  const { $type, ...fields } = value;
  const entries = formatEntries(fields);
  return `${$type === undefined ? "" : `${formatName($type)} `}{${entries && ` ${entries} `}}`;
}

export function formatEntries(fields: Record<string, Json>): string {
  return Object.entries(fields).map(([key, value]) => `${formatName(key)}: ${formatValue(value)}`)
    .join(", ");
}

function formatName(name: Json): string {
  return typeof name === "string" && /^[\w$]+$/.test(name) ? name : JSON.stringify(name);
}
