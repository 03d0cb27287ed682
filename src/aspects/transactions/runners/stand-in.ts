// What `currentTransaction` returns on pg and PGlite.
import { type Callable, isClass } from "../../../core/values.ts";
import { sharedState } from "../../../core/internal.ts";

/** A method of a client, and what a stand-in gives in its place. */
interface Method {
  readonly original: Callable;
  readonly watched: Callable;
  /** Calls now reach it through a wrapper of the user's, which is watched instead. */
  isReplaced: boolean;
}

const originals = /* @__PURE__ */ sharedState(
  "transactions.originals",
  /* @__PURE__ */ new WeakMap<Callable, Callable>(),
);

/**
 * A pool lends the same client to one request after another, so each transaction gets a stand-in
 * whose method calls all go through `intercept`. Unlike `overriding`, it lets users wrap a method.
 */
export function standIn(
  connection: object,
  intercept: (key: PropertyKey, method: Callable, args: unknown[]) => unknown,
): unknown {
  const client = connection as Record<PropertyKey, unknown>;
  const methods = new Map<PropertyKey, Method>();

  function watch(key: PropertyKey, original: Callable): Method {
    const send: Callable = (...args) => Reflect.apply(original, client, args);
    const watched = new Proxy(original, {
      apply(_, __, args): unknown {
        if (method.isReplaced) return send(...args);
        const result = intercept(key, send, args);
        return result === client ? proxy : result;
      },
    });
    const method = { original, watched, isReplaced: false };
    methods.set(key, method);
    originals.set(watched, original);
    return method;
  }

  /** What to store under `key`. It stays on the client, and so must outlast this transaction. */
  function replacing(key: PropertyKey, value: unknown): unknown {
    const method = methods.get(key);
    if (method) method.isReplaced = true;
    methods.delete(key);
    return originals.get(value as Callable) ?? value;
  }

  const proxy: unknown = new Proxy(client, {
    get(_, key): unknown {
      const member = client[key];
      if (typeof member !== "function" || key === "constructor" || isClass(member)) return member;
      const known = methods.get(key);
      return (known?.original === member ? known : watch(key, member as Callable)).watched;
    },
    set: (_, key, value) => Reflect.set(client, key, replacing(key, value)),
    defineProperty(_, key, descriptor): boolean {
      if ("value" in descriptor) descriptor.value = replacing(key, descriptor.value);
      return Reflect.defineProperty(client, key, descriptor);
    },
  });
  return proxy;
}
