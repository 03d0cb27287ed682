// Tests for JavaScript values, and the way to refuse a wrong one. Every layer may import this file.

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

/** A function's name, without the mark that `bind` adds, which would hide it from a glob. */
export function nameOf(fn: unknown): string {
  const name = readSafely(fn, "name");
  return isString(name) ? name.replace(/^(?:bound )+/, "") : "";
}

/** `reason` completes "Cannot ...". */
export function refuse(reason: string): never {
  throw new TypeError(`Cannot ${reason}`);
}

/** Refuses bad input. Only the type of `value` is shown, since the value may be a secret. */
export function ensure(ok: unknown, expected: string, value: unknown): asserts ok {
  if (!ok) refuse(`use this ${value === null ? "null" : typeof value}: expected ${expected}`);
}

/** A misspelled option would be ignored, and with it the protection that it asks for. */
export function ensureKnown(options: object | undefined, names: string[]): void {
  for (const name in options) {
    if (!names.includes(name) && (options as Members)[name] !== undefined) {
      refuse(`use the option "${name}": expected ${names.join(", ")}`);
    }
  }
}

// `fn.call` itself may be a method of the user's.
const callFunction = Function.prototype.call;

export function applyFunction(fn: Callable, self: unknown, args: unknown[]): unknown {
  // Engines turn this into a direct call, where the arguments are spelled out.
  if (args.length === 1) return callFunction.call(fn, self, args[0]);
  if (args.length === 2) return callFunction.call(fn, self, args[0], args[1]);
  return Reflect.apply(fn, self, args);
}

/** By inheritance a wrapper shows whether `fn` is async, and leads to its parameter names. */
export function likeFunction(fn: Callable, wrapper: Callable): Callable {
  define(wrapper, "name", fn.name);
  define(wrapper, "length", fn.length);
  return Object.setPrototypeOf(wrapper, fn);
}

/** Whether `value` has the engine's own `then`, which is known to start no work. It may be of any realm. */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  const then = readSafely(value, "then");
  // The tag rules out a host's lazy thenables, such as Bun's shell, and the name a bound function.
  return then === Promise.prototype.then || isFunction(then) && then.name === "then" &&
      /^function then\(\) {\s*\[native code\]/.test(Function.prototype.toString.call(then)) &&
      chainOf(value as object).some((each) =>
        ownValue(each, "then") === then && hasPromiseTag(each)
      );
}

const hasPromiseTag = (object: object): boolean =>
  ownValue(object, Symbol.toStringTag) === "Promise";

/** Whether `value` is a native promise with no members of its own, so that a new one can stand for it. */
export const isPlainPromise = (value: unknown): value is Promise<unknown> =>
  isNativePromise(value) && hasPromiseTag(Object.getPrototypeOf(value)) &&
  // Node keeps its async context under symbols on every promise. Those are no members.
  !Reflect.ownKeys(value).some((key) => isString(key) || isFunction(ownValue(value, key)));
