import { isRecord } from "../../support/values.ts";
import { printable } from "../../support/snapshot/internal.ts";
import type { ValuePath } from "../tracer/mod.ts";

/** Much deeper than any snapshot, so only a file from another writer reaches this limit. */
const MAX_DEPTH = 32;

/** A snapshot on one line, as code would spell it: `Cart { sku: "A-7" }`. */
export function valueText(value: unknown, depth = 0): string {
  if (value === undefined) return "undefined";
  if (typeof value !== "object" || value === null) return printable(JSON.stringify(value));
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

/** Puts `undefined` back into a record's value, at the paths where the file has `null` for it. */
export function withUndefined<Value>(value: Value, paths: ValuePath[] | undefined): Value {
  const own = (holder: unknown, key: string | number): unknown =>
    Object.getOwnPropertyDescriptor(holder ?? {}, key)?.value;
  // Version 1 has no such field, so nothing has checked it there.
  for (const path of Array.isArray(paths) ? paths.filter(Array.isArray) : []) {
    const holder = path.slice(0, -1).reduce(own, value);
    if (own(holder, path.at(-1)) === null) holder[path.at(-1)] = undefined;
  }
  return value;
}

const isError = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && typeof value.name === "string" && typeof value.message === "string";

/** The fields in which `cause`, AggregateError and SuppressedError hold other errors. */
const innerErrorTitles = {
  cause: "Caused by",
  errors: "Includes",
  error: "Caused by",
  suppressed: "Suppressed",
};

/** What was thrown and the frames of its stack, each followed by the same for the errors in it. */
export function errorText(error: unknown, title = "", depth = 0): { text: string; stack: string } {
  if (!isError(error) || depth > MAX_DEPTH) return { text: title + valueText(error), stack: "" };
  const { name, message, stack, $type, ...rest } = error;
  const inner = Object.entries(innerErrorTitles).flatMap(([key, title]) => {
    const errors = [rest[key]].flat();
    if (!errors.some(isError)) return [];
    delete rest[key];
    return errors.map((each) => errorText(each, `${title} `, depth + 1));
  });
  const kind = name === "Error" && typeof $type === "string" ? $type : name;
  const lines = `${title}${kind}: ${message}`.split(/\r?\n/).map(printable);
  const fields = Object.keys(rest).length ? ` ${valueText(rest)}` : "";
  const frames = typeof stack === "string"
    ? stack.split("\n").filter((line) => /^\s+at /.test(line)).map((line) => printable(line.trim()))
    : [];
  if (title && frames.length) frames.unshift(lines[0]!);
  return {
    text: [lines.join("\n") + fields, ...inner.map(({ text }) => text)].join("\n\n"),
    stack: [frames.join("\n"), ...inner.map(({ stack }) => stack)].filter(Boolean).join("\n\n"),
  };
}
