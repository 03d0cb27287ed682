// Tells data, whose whole state can be read, from objects that may hide some.

/** Says what kind of value is in the way, and never quotes the value. */
export class Uncacheable extends Error {}

/** The value is of the right kind, but too long or too deep. */
export class TooLarge extends Uncacheable {}

const builtIns = ["Array", "Map", "Set", "Date", "URL", "RegExp", "Uint8Array", "Buffer"] as const;

/** A `Dictionary` is an object with no prototype. */
export type Kind = "Object" | "Dictionary" | typeof builtIns[number];

export const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** Subclasses count, and so does the `Map` of another realm. */
export const isMap = (value: object): value is Map<string, unknown> =>
  value instanceof Map || tagOf(value) === "Map";

/** By name, since Jest and `node:vm` have built-in classes of their own. */
function classNameOf(value: object): unknown {
  const prototype = Object.getPrototypeOf(value);
  return prototype && Object.hasOwn(prototype, "constructor") ? prototype.constructor?.name : "";
}

/** Nothing for a class instance, or an object with getters, methods, symbols or hidden fields. */
export function kindOf(value: object): Kind | undefined {
  const prototype = Object.getPrototypeOf(value);
  const name = classNameOf(value);
  const isBase = prototype && !Object.getPrototypeOf(prototype);
  // Parsers of query strings make objects that inherit from an empty one.
  if (!prototype || isBase && Reflect.ownKeys(prototype).length === 0) {
    return hasOnlyFields(value) ? "Dictionary" : undefined;
  }
  if (name === "Object") return isBase && hasOnlyFields(value) ? "Object" : undefined;
  const kind = builtIns.find((each) => each === name);
  if (!kind || tagOf(value) !== (kind === "Buffer" ? "Uint8Array" : kind)) return undefined;
  if (ArrayBuffer.isView(value)) return kind;
  return (Array.isArray(value) ? isDense(value) : !Object.keys(value).length) ? kind : undefined;
}

function hasOnlyFields(object: object): boolean {
  return Reflect.ownKeys(object).every((key) => {
    const { enumerable, get, set, value } = Reflect.getOwnPropertyDescriptor(object, key)!;
    return typeof key === "string" && enumerable && !get && !set && typeof value !== "function";
  });
}

/** It has no holes, and no fields beside its items. Indices come first among the keys. */
function isDense(array: unknown[]): boolean {
  const keys = Object.keys(array);
  return keys.length === array.length && (!keys.length || keys.at(-1) === `${keys.length - 1}`);
}

export const isSignal = (value: unknown): value is AbortSignal =>
  typeof value === "object" && value !== null && tagOf(value) === "AbortSignal";

/** What `value` is, if using it uses it up or runs its work again. */
export function singleUseKindOf(value: object): string | undefined {
  const has = (key: PropertyKey): boolean =>
    key in value && typeof Reflect.get(value, key) === "function";
  if (has("then")) return "a lazy query or a promise. Await it in an async method";
  if (has("next")) return "a generator or an iterator";
  if (has("subscribe") && has("pipe")) return "an Observable";
  if (has(Symbol.asyncIterator) || has("getReader") || has("getWriter") || has("pipe")) {
    return "a stream";
  }
  if ("bodyUsed" in value) return "a Response or a Request";
}

/** What to call a value that is no plain data. */
export function describeKind(value: unknown): string {
  if (typeof value !== "object") return `a ${typeof value}`;
  const name = classNameOf(value!);
  if (name === "Array") return "an array with holes or fields";
  return singleUseKindOf(value!) ??
    (name && name !== "Object"
      ? `an instance of ${String(name)}`
      : "an object with methods, getters, symbols or hidden fields");
}
