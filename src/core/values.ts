/** A function as the core handles it. */
export type Callable = (this: unknown, ...args: unknown[]) => unknown;

export type Key = string | symbol;

/** An object whose members the core reads by key. */
export type Members = Record<Key, unknown>;

export const isFunction = (value: unknown): value is Callable => typeof value === "function";

export const isString = (value: unknown): value is string => typeof value === "string";

export const isKey = (value: unknown): value is Key => isString(value) || typeof value === "symbol";

export const isThenable = (value: unknown): value is Promise<unknown> =>
  isFunction((value as Members | undefined)?.then);

/** Sets a property as a class would: left out of keys and spread, unless it was in them before. */
export const define = (object: object, key: Key, value: unknown): boolean =>
  Reflect.defineProperty(object, key, {
    configurable: true,
    writable: true,
    ...Reflect.getOwnPropertyDescriptor(object, key),
    value,
  });
