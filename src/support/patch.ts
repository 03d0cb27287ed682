// The one way to put a function of ours in the place of another object's method.
import { type Callable, define, isFunction, type Key, readSafely } from "../core/values.ts";

/** Runs in a method's place, and gets that method with the call's `this` and arguments. */
export type Interceptor = (method: Callable, self: unknown, args: unknown[], key: Key) => unknown;

/**
 * Sends the calls of those methods that `target` has through `intercept`, and returns the undo. The
 * target keeps its identity and its keys. A method that is frozen stays as it is.
 */
export function patchMethods(
  target: object,
  keys: readonly Key[],
  intercept: Interceptor,
): () => void {
  const replaced = new Map<Key, PropertyDescriptor | undefined>();
  for (const key of keys) {
    const method = readSafely(target, key);
    if (!isFunction(method)) continue;
    const own = Reflect.getOwnPropertyDescriptor(target, key);
    const patched: Callable = function (...args) {
      return intercept(method, this, args, key);
    };
    if (define(target, key, patched)) replaced.set(key, own);
  }
  return () => {
    for (const [key, own] of replaced) {
      if (own) Reflect.defineProperty(target, key, own);
      else Reflect.deleteProperty(target, key);
    }
    replaced.clear();
  };
}
