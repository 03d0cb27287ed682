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

/** Sets a property as a class would: left out of keys and spread, unless it was in them before. */
export function define(object: object, key: Key, value: unknown): boolean {
  const isNew = !Object.hasOwn(object, key);
  const flags = isNew && { configurable: true, writable: true };
  return Reflect.defineProperty(object, key, { ...flags, value });
}

/** A proxy can make up an endless chain. */
const maxChainLength = 32;

/** `object` and what it inherits from, nearest first. */
export function chainOf(object: object | null): object[] {
  const chain = [];
  for (; object && chain.length < maxChainLength; object = Object.getPrototypeOf(object)) {
    chain.push(object);
  }
  return chain;
}

/** An own value, read without running a getter. */
export function ownValue(object: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}
