// What the core knows of values in general.

/** A function as the core handles it. */
export type Callable = (this: unknown, ...args: unknown[]) => unknown;

export type Key = string | symbol;

/** An object whose members the core reads by key. */
export type Members = Record<Key, unknown>;

export const isFunction = (value: unknown): value is Callable => typeof value === "function";

export const isString = (value: unknown): value is string => typeof value === "string";

export const isKey = (value: unknown): value is Key => isString(value) || typeof value === "symbol";

/** Functions included. */
export const isObject = (value: unknown): value is object => Object(value) === value;

/** Whether `value` is an object, and no array. JSON narrows to its own kind of record. */
export function isRecord<Value>(value: Value): value is RecordIn<Value> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

type RecordIn<Value> = unknown extends Value ? Value & Record<string, unknown>
  : Exclude<Extract<Value, object>, readonly unknown[]>;

/** Of any realm: under Jest, the errors of Node's own modules are no `instanceof Error`. */
export function isError(value: unknown): value is Error {
  if (value instanceof Error) return true;
  try {
    return Object.prototype.toString.call(value) === "[object Error]";
  } catch {
    // A strict proxy throws when it is asked for its tag.
    return false;
  }
}

export const isPromiseLike = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Members | undefined)?.then === "function";

/** Sync or async. */
export function isGenerator(value: unknown): value is Generator | AsyncGenerator {
  if (typeof value !== "object" || value === null) return false;
  const tag = readSafely(value, Symbol.toStringTag);
  return tag === "Generator" || tag === "AsyncGenerator";
}

/** Whether a function was declared `async`. One that was compiled for an old engine was not. */
export const isAsyncFunction = (fn: unknown): boolean =>
  readSafely(fn, Symbol.toStringTag) === "AsyncFunction";

/** Whether `value` was written with `class`, or is a built-in constructor. */
export function isClass(value: unknown): boolean {
  // A frozen function has a read-only `prototype` too, so the source has to confirm it.
  return isFunction(value) &&
    Reflect.getOwnPropertyDescriptor(value, "prototype")?.writable === false &&
    /^class\b|\[native code\]\s*}$/.test(Function.prototype.toString.call(value));
}

/** A getter may throw, and so does a strict proxy at a key that it does not know. */
export function readSafely(object: unknown, key: Key): unknown {
  try {
    return (object as Members)[key];
  } catch {
    return undefined;
  }
}

export const hasMethods = (value: unknown, keys: readonly string[]): boolean =>
  keys.every((key) => isFunction(readSafely(value, key)));

/** Sets a property as a class would: left out of keys and spread, unless it was in them before. */
export function define(object: object, key: Key, value: unknown): boolean {
  const isNew = !Object.hasOwn(object, key);
  const flags = isNew && { configurable: true, writable: true };
  return Reflect.defineProperty(object, key, { ...flags, value });
}
