// Plain data as JSON text, such that values which differ never have the same text. What JSON lacks
// is an array that starts with its kind, and so every real array starts with "Array".
import { describeUnfit, isSignal, type Kind, kindOf, Unfit } from "./plain-data.ts";

const maxDepth = 100;

interface Budget {
  readonly maxLength: number;
  /** In a key, a signal says nothing about the result. */
  readonly ignoresSignals: boolean;
  /** Never more than the real length. It stops a huge value early. */
  spent: number;
}

/** The parts of a key, with commas between them. */
export const encodeKey = (parts: readonly unknown[]): string => encode(parts, 100_000, true);

export const encodeResult = (result: unknown): string => encode([result], 10_000_000, false);

function encode(values: readonly unknown[], maxLength: number, ignoresSignals: boolean): string {
  const budget = { maxLength, ignoresSignals, spent: 0 };
  let text = "";
  for (const value of values) text += (text && ",") + textOf(value, budget, 0);
  spend(budget, text.length - budget.spent);
  return text;
}

function spend(budget: Budget, length: number): void {
  budget.spent += length;
  if (budget.spent > budget.maxLength) throw new Unfit(`over ${budget.maxLength} characters`);
}

function textOf(value: unknown, budget: Budget, depth: number): string {
  spend(budget, typeof value === "string" ? value.length + 1 : 1);
  switch (typeof value) {
    case "string":
      return JSON.stringify(value);
    case "number":
      if (Object.is(value, -0)) return "-0";
      return Number.isFinite(value) ? `${value}` : `["number","${value}"]`;
    case "boolean":
      return `${value}`;
    case "bigint":
      return `["bigint","${value}"]`;
    case "undefined":
      return '["undefined"]';
    case "object":
      return value === null ? "null" : textOfObject(value, budget, depth);
    default:
      throw new Unfit(describeUnfit(value));
  }
}

function textOfObject(object: object, budget: Budget, depth: number): string {
  if (depth > maxDepth) throw new Unfit(`a cycle, or data that nests over ${maxDepth} deep`);
  // Before `kindOf` lists its keys.
  if (Array.isArray(object) && object.length > budget.maxLength) spend(budget, object.length);
  const kind = kindOf(object);
  if (!kind) {
    if (budget.ignoresSignals && isSignal(object)) return '["AbortSignal"]';
    throw new Unfit(describeUnfit(object));
  }
  if (ArrayBuffer.isView(object) && object.byteLength > budget.maxLength) {
    spend(budget, object.byteLength);
  }
  let text = `["${kind}"`;
  for (const item of itemsOf(object, kind)) text += `,${textOf(item, budget, depth + 1)}`;
  return `${text}]`;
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
