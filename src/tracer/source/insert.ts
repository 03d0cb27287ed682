import { Buffer } from "node:buffer";

export interface Insertion {
  readonly position: number;
  /** Has no line break, so that every line keeps its number. */
  readonly text: string;
}

const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const inlineMap = /^(\/\/# sourceMappingURL=data:application\/json;[^,]*base64,)(\S+)\s*$/;

/** Adds text at ascending positions, and keeps stack traces pointing at the code as written. */
export function insert(source: string, insertions: Insertion[]): string {
  const mapAt = source.lastIndexOf("//# sourceMappingURL=");
  const [, prefix, encoded] = mapAt < 0 ? [] : inlineMap.exec(source.slice(mapAt)) ?? [];
  const map = encoded ? parseMap(encoded) : undefined;
  const lines = map?.mappings.split(";");
  let result = "";
  let from = 0;
  let line = 0;
  let column = 0;
  for (const { position, text } of insertions) {
    // A map in another file cannot be mended, and needs no mending for the end of a line.
    if (mapAt >= 0 && !map && !/[\r\n]/.test(source.charAt(position))) continue;
    const passed = source.slice(from, position);
    const parts = passed.split("\n");
    line += parts.length - 1;
    column = (parts.length > 1 ? 0 : column) + parts.at(-1)!.length;
    if (lines?.[line]) lines[line] = shift(lines[line]!, column, text.length);
    column += text.length;
    result += passed + text;
    from = position;
  }
  if (!map || !result) return result + source.slice(from);
  const json = JSON.stringify({ ...map, mappings: lines!.join(";") });
  return result + source.slice(from, mapAt) + prefix + Buffer.from(json).toString("base64");
}

function parseMap(encoded: string): { mappings: string } | undefined {
  try {
    const map = JSON.parse(Buffer.from(encoded, "base64").toString());
    return typeof map.mappings === "string" ? map : undefined;
  } catch {
    return undefined;
  }
}

/** A segment starts with its distance from the one before, so only one number has to change. */
function shift(segments: string, column: number, length: number): string {
  for (let start = 0, reached = 0; start < segments.length;) {
    let end = start;
    let value = 0;
    for (let digit = 32, bits = 0; digit & 32 && end < segments.length; bits += 5) {
      digit = DIGITS.indexOf(segments[end++]!);
      value += (digit & 31) << bits;
    }
    const distance = value & 1 ? -(value >> 1) : value >> 1;
    if ((reached += distance) >= column) {
      return segments.slice(0, start) + encode(distance + length) + segments.slice(end);
    }
    start = segments.indexOf(",", end) + 1 || Infinity;
  }
  return segments;
}

function encode(distance: number): string {
  let text = "";
  for (let rest = distance * 2; rest; rest >>= 5) text += DIGITS[rest & 31 | (rest > 31 ? 32 : 0)];
  return text;
}
