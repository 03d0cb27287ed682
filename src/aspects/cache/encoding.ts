// Plain data as JSON text, such that values which differ never have the same text. What JSON lacks
// is an array that starts with its kind, and so every real array starts with "Array".
import { describeKind, isSignal, type Kind, kindOf, TooLarge, Uncacheable } from "./plain-data.ts";

const maxDepth = 100;

interface Format {
  readonly maxLength: number;
  /** In a key, a signal says nothing about the result. */
  readonly ignoresSignals: boolean;
}

const keyFormat: Format = { maxLength: 100_000, ignoresSignals: true };
const resultFormat: Format = { maxLength: 10_000_000, ignoresSignals: false };

/** The parts of a key, with commas between them. */
export const encodeKey = (parts: readonly unknown[]): string => encode(parts, keyFormat);

export const encodeResult = (result: unknown): string => encode([result], resultFormat);

function encode(values: readonly unknown[], format: Format): string {
  let text = "";
  for (const value of values) text = append(text && `${text},`, value, format, 0);
  checkLength(text.length, format);
  return text;
}

function checkLength(length: number, { maxLength }: Format): void {
  if (length > maxLength) throw new TooLarge(`over ${maxLength} characters`);
}

/** Returns `text` with `value` at its end. */
function append(text: string, value: unknown, format: Format, depth: number): string {
  checkLength(text.length + (typeof value === "string" ? value.length : 0), format);
  if (typeof value !== "object" || value === null) return text + textOfPrimitive(value);
  if (depth > maxDepth) throw new TooLarge(`a cycle, or data that nests over ${maxDepth} deep`);
  // Before anything walks through all its items.
  if (Array.isArray(value)) checkLength(value.length, format);
  if (ArrayBuffer.isView(value)) checkLength(value.byteLength, format);
  const kind = kindOf(value);
  if (!kind) {
    if (format.ignoresSignals && isSignal(value)) return `${text}["AbortSignal"]`;
    throw new Uncacheable(describeKind(value));
  }
  text += `["${kind}"`;
  for (const item of itemsOf(value, kind)) text = append(`${text},`, item, format, depth + 1);
  return `${text}]`;
}

function textOfPrimitive(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value);
    case "number":
      if (Object.is(value, -0)) return "-0";
      return Number.isFinite(value) ? `${value}` : `["number","${value}"]`;
    case "bigint":
      return `["bigint","${value}"]`;
    case "undefined":
      return '["undefined"]';
    case "function":
    case "symbol":
      throw new Uncacheable(describeKind(value));
    default:
      return `${value}`;
  }
}

/** The whole state of `object`. Fields and entries are flat: a key, its value, the next key. */
function itemsOf(object: object, kind: Kind): Iterable<unknown> {
  switch (kind) {
    case "Array":
    case "Set":
      return object as Iterable<unknown>;
    case "Object":
    case "Dictionary":
      return flatten(Object.entries(object));
    case "Map":
      return flatten(object as Map<unknown, unknown>);
    case "Date":
      return [(object as Date).getTime()];
    case "URL":
      return [(object as URL).href];
    case "RegExp":
      return [(object as RegExp).source, (object as RegExp).flags];
    case "Uint8Array":
    case "Buffer":
      return [btoa(Array.from(object as Uint8Array, (byte) => String.fromCharCode(byte)).join(""))];
  }
}

function flatten(entries: Iterable<[unknown, unknown]>): unknown[] {
  const items = [];
  for (const [key, value] of entries) items.push(key, value);
  return items;
}

export const decodeResult = (text: string): unknown => valueOf(JSON.parse(text));

function valueOf(json: unknown): unknown {
  if (!Array.isArray(json)) return json;
  const items = json.slice(1).map(valueOf);
  const first = items[0] as string;
  switch (json[0]) {
    case "undefined":
      return undefined;
    case "number":
      return Number(first);
    case "bigint":
      return BigInt(first);
    case "Array":
      return items;
    case "Set":
      return new Set(items);
    case "Object":
      return Object.fromEntries(pairsOf(items));
    case "Dictionary":
      return Object.setPrototypeOf(Object.fromEntries(pairsOf(items)), null);
    case "Map":
      return new Map(pairsOf(items));
    case "Date":
      return new Date(first);
    case "URL":
      return new URL(first);
    case "RegExp":
      return new RegExp(first, items[1] as string);
    case "Uint8Array":
      return Uint8Array.from(atob(first), (char) => char.charCodeAt(0));
    case "Buffer":
      return Reflect.get(globalThis, "Buffer").from(first, "base64");
    default:
      throw new TypeError("The stored result has a kind of value that is not known");
  }
}

const pairsOf = (items: unknown[]): [PropertyKey, unknown][] =>
  Array.from(
    { length: items.length / 2 },
    (_, at) => [items[2 * at] as PropertyKey, items[2 * at + 1]],
  );
