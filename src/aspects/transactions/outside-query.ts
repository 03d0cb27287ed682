import { type Callable, define, readSafely } from "../../core/values.ts";
import { inScopes, isPromise, originalScopes } from "./scope.ts";

/**
 * A query of Drizzle, knex or Prisma is sent when it is awaited, and so would join the transaction of
 * whoever awaits it. If `result` is one, this sees that its next run is in none.
 */
export function keepQueryOutside(result: unknown): void {
  if (typeof readSafely(result, "then") !== "function" || isPromise(result)) return;
  const query = result as object;
  const undos = ["then", "catch", "finally", "execute"].map((key) => {
    const method = readSafely(query, key);
    if (typeof method !== "function") return;
    const own = Reflect.getOwnPropertyDescriptor(query, key);
    define(query, key, (...args: unknown[]) => {
      for (const undo of undos) undo?.();
      const callbacks = args.map(inCallersScopes);
      return inScopes([], () => method.apply(query, callbacks));
    });
    return () => own ? Reflect.defineProperty(query, key, own) : Reflect.deleteProperty(query, key);
  });
}

function inCallersScopes(callback: unknown): unknown {
  if (typeof callback !== "function") return callback;
  const scopes = originalScopes();
  // A proxy, since Bluebird's `catch` also takes the classes of the errors to catch.
  return new Proxy(callback as Callable, {
    apply: (fn, self, args) => inScopes(scopes, () => fn.apply(self, args)),
  });
}
