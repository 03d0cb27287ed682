/** A function as the core handles it. */
export type Callable = (this: unknown, ...args: unknown[]) => unknown;

/** An object whose members the core reads by key. */
export type Members = Record<string | symbol, unknown>;

export const isFunction = (value: unknown): value is Callable => typeof value === "function";

export const isObject = (value: unknown): value is Members =>
  typeof value === "object" ? value !== null : isFunction(value);

export const isKey = (value: unknown): value is string | symbol =>
  typeof value === "string" || typeof value === "symbol";

export const isThenable = (value: unknown): value is Promise<unknown> =>
  isObject(value) && isFunction(value.then);

/** Tells async functions, generators and promises apart, across realms too. */
export const tagOf = (value: object): unknown => (value as Members)[Symbol.toStringTag];

/** Sets a property as a class would: left out of keys and spread, unless it was in them before. */
export const define = (object: object, key: string | symbol, value: unknown): boolean =>
  Reflect.defineProperty(
    object,
    key,
    Object.hasOwn(object, key) ? { value } : { value, writable: true, configurable: true },
  );
