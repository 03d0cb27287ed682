import { mirror } from "./mirror.ts";
import { followPromise, type Settle } from "./promise.ts";
import type { Call } from "./types/call.ts";
import {
  type Callable,
  isFunction,
  isString,
  isThenable,
  type Key,
  type Members,
} from "./values.ts";

/**
 * Follows a promise at once, and any other thenable when the caller awaits it. What comes back has
 * all the members of the original.
 */
export const followThenable = (original: object, call: Call, settle: Settle): unknown => {
  const thenable = original as Promise<unknown> & Members;
  const start = (): Promise<unknown> =>
    // The least of thenables has no `catch`, and its `then` may return nothing.
    followPromise((original as Members).catch ? thenable : Promise.resolve(thenable), call, settle);
  // Only the engine's own `then` is known to start nothing.
  const followed = thenable.then === Promise.prototype.then && start();
  // Node keeps its async context under symbols on every promise. Those are no members.

  if (
    Reflect.getPrototypeOf(thenable) === Promise.prototype &&
    !Reflect.ownKeys(thenable).some((key) => isString(key) || isFunction(thenable[key]))
  ) return followed;

  const members: object = mirror(thenable, (key, fn, isWritten) => {
    const awaits = key in Promise.prototype && !(key in {});
    return isWritten || key === "constructor" || followed && awaits ? fn : new Proxy(fn, {
      apply: (_, __, args) => {
        if (awaits) return (start() as unknown as Record<Key, Callable>)[key]!(...args);
        const result = Reflect.apply(fn, thenable, args);
        if (result === thenable) return followed || members;
        if (!isThenable(result)) return result;
        // The caller goes on through something like `.exec()` or `.json()`, and meets the outcome there.
        if (!followed) return followThenable(result, call, settle);
        followed.catch(() => {});
        return result;
      },
    });
  });
  // A real promise that inherits the members, so that it can be awaited and followed as one.
  return followed ? Object.setPrototypeOf(followed, members) : members;
};
