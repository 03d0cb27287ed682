// Snapshots as people read them. Pass the text through `printable` before showing it.
import { isRecord } from "../values.ts";
import type { Json, JsonObject } from "./json.ts";

/** By its looks: a snapshot does not say what it was taken of. */
export function isErrorSnapshot(
  json: Json | undefined,
): json is JsonObject & { name: string; message: string } {
  return isRecord(json) && typeof json.name === "string" && typeof json.message === "string" &&
    (typeof json.stack === "string" || /(?:Error|Exception)$/.test(json.name));
}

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
