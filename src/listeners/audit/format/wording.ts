// A record in words, as both the page and the spreadsheet give it.
import { isErrorSnapshot, printable } from "../../../support/snapshot/internal.ts";
import type { Json } from "../../../support/snapshot/mod.ts";
import type { AuditChange, AuditRecord } from "../record.ts";

/** Values that lie deeper are cut. */
export const MAX_DEPTH = 16;
export const TOO_DEEP = "(cut: nested too deeply)";

export type Status = "Done" | "Failed" | "Rolled back" | "Erased";

/** A call that threw has failed, whatever became of its transaction. See {@link outcomeOf}. */
export function statusOf({ erased, outcome, rolledBack }: AuditRecord): Status {
  if (erased) return "Erased";
  if (outcome === "throw") return "Failed";
  return rolledBack ? "Rolled back" : "Done";
}

export function outcomeOf(record: AuditRecord): string {
  const status = statusOf(record);
  return status === "Failed" && record.rolledBack ? "Failed, rolled back" : status;
}

export function whatOf({ erased, erasure, pruned, type, name, method }: AuditRecord): string {
  if (erased) return "Erased record";
  if (pruned) return `Removed the records up to number ${pruned.sequence}`;
  if (erasure) return `Erased ${counted(Object.keys(erasure.stubs).length, "record")}`;
  return type ?? [name, method].filter(Boolean).join(".");
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** People count items from 1. */
export const fieldOf = ({ path }: AuditChange): string =>
  path.map((step) => typeof step === "number" ? `item ${step + 1}` : step).join(" › ") ||
  "(the whole value)";

export const kindOf = ({ from, to }: AuditChange): "added" | "removed" | "changed" =>
  from === undefined ? "added" : to === undefined ? "removed" : "changed";

/** Tells apart what would read the same, as the number 10 and the text "10" do. */
export function sidesOf({ from, to }: AuditChange): [from: unknown, to: unknown] {
  const isAlike = typeof from !== typeof to && textOf(from) === textOf(to);
  const quoted = (value: unknown) => isAlike && typeof value === "string" ? `"${value}"` : value;
  return [quoted(from), quoted(to)];
}

/** Our own words for a value that would show nothing. */
export function placeholderOf(value: unknown): string | undefined {
  if (value === null) return "(none)";
  if (value === "") return "(empty text)";
  if (typeof value !== "object") return undefined;
  const { size } = value as { size?: unknown };
  const isBinary = typeof size === "number" && Object.keys(value).join() === "$type,size";
  if (isBinary) return `(${counted(size, "byte")})`;
  if (Object.keys(value).length > 0) return undefined;
  return Array.isArray(value) ? "(empty list)" : "(no fields)";
}

/** An object's fields, less the name of its class, which says little to a reader. */
export function fieldsOf(object: object): [string, unknown][] {
  const fields = Object.entries(object);
  return fields.length > 1 ? fields.filter(([key]) => key !== "$type") : fields;
}

/** Any value on one line, but for the line breaks in its texts. */
export function textOf(value: unknown, depth = 0): string {
  if (value === undefined) return "";
  const placeholder = placeholderOf(value);
  if (placeholder || typeof value !== "object") return placeholder ?? String(value);
  if (depth >= MAX_DEPTH) return TOO_DEEP;
  const parts = Array.isArray(value)
    ? value.map((item) => textOf(item, depth + 1))
    : fieldsOf(value!).map(([key, field]) => `${key}: ${textOf(field, depth + 1)}`);
  return depth > 0 ? `(${parts.join(", ")})` : parts.join(", ");
}

export const messageOf = (error: unknown): string =>
  isErrorSnapshot(error as Json)
    ? (error as Error).message || (error as Error).name
    : textOf(error);

/** What is to be said of a record's changes besides listing them. */
export function changesNoteOf(
  { changes, changesError, rolledBack }: AuditRecord,
): string | undefined {
  if (changesError !== undefined) return `What changed is not known: ${messageOf(changesError)}`;
  return changes?.length === 0 && !rolledBack ? "Nothing changed" : undefined;
}

/** Spells out control characters and those that reorder text, but keeps line breaks and tabs. */
export const visible = (text: string): string =>
  text.replaceAll("\r\n", "\n").replace(/[^\n\t]+/g, printable);

/** Gives a stored time as `2030-01-31 09:00:00` in the zone, which spreadsheets read as a time. */
export function clockIn(timeZone: string): (time: string) => string {
  const { format } = new Intl.DateTimeFormat("sv-SE", {
    timeZone,
    dateStyle: "short",
    timeStyle: "medium",
  });
  return (time) => Number.isNaN(Date.parse(time)) ? time : format(new Date(time));
}
