import { FORMAT, type Header, type TraceRecord, VERSION } from "../tracer/mod.ts";

const isText = (value: unknown): boolean => typeof value === "string";
const isNumber = (value: unknown): boolean =>
  typeof value === "number" && Math.abs(value) < 2 ** 53;
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const optional = (check: (value: unknown) => boolean) => (value: unknown) =>
  value == null || check(value);

const shapes = new Map<unknown, Record<string, (value: unknown) => boolean>>([
  ["call", {
    id: isNumber,
    parent: optional(isNumber),
    atMs: isNumber,
    file: isText,
    name: isText,
    method: isText,
    args: isObject,
  }],
  ["return", { id: isNumber, atMs: isNumber }],
  ["throw", { id: isNumber, atMs: isNumber }],
  ["untraced", { reason: isText, name: isText, file: optional(isText) }],
  ["lost", { count: isNumber }],
  ["end", { atMs: isNumber, code: optional(isNumber), signal: optional(isText) }],
]);

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The header, or else why the file cannot be read. */
export function parseHeader(text: string): Header | string {
  const { format, version, time, runtime, program } = parseObject(text) ?? {};
  if (text.includes("}\r{")) {
    return "its lines end in a bare carriage return. Save it with LF or CRLF";
  }
  if (format !== FORMAT) {
    return text.length < 2 || text[0] === "["
      ? "it is laid out as one JSON document, and a trace has one record on each line"
      : 'it does not start with the header that "callweave trace" writes';
  }
  if (typeof version !== "number") return 'the "version" in its header is not a number';
  if (version !== VERSION) {
    return `it has version ${version}, and this release reads ${VERSION}. Upgrade callweave`;
  }
  const textOf = (value: unknown): string => typeof value === "string" ? value.slice(0, 500) : "";
  return {
    format,
    version,
    time: textOf(time),
    runtime: textOf(runtime),
    program: textOf(program),
  };
}

/** The record, or what is wrong with the line. A type that means nothing here gives `undefined`. */
export function parseRecord(text: string): TraceRecord | string | undefined {
  const record = parseObject(text);
  if (!record) return "is not a JSON object";
  if (!isText(record.type)) return record.format ? "starts a second trace" : 'has no "type"';
  const shape = shapes.get(record.type);
  for (const key in shape) if (!shape[key]!(record[key])) return `has no valid "${key}"`;
  return shape && record as unknown as TraceRecord;
}
