import { ensure } from "./ensure.ts";
import { isGlob, matchesGlob } from "./glob.ts";
import type { Route } from "./hub.ts";
import { type ListenerMap, mitt } from "./mitt.ts";
import { checkOrder, register, type Undo } from "./registration.ts";
import type { ListenOptions } from "./types/bus.ts";
import { type Callable, define, isFunction, isKey } from "./values.ts";

type Type = string | symbol;

// Types made up at run time, such as `reply.${id}`, must not grow the cache for ever.
const MAX_CACHED_TYPES = 1000;

interface Listeners {
  all: ListenerMap;
  on(type: Type, listener: Callable, options?: ListenOptions<unknown[]>): Undo;
  off(type: Type, listener?: Callable): void;
  routesOf(type: Type): Route[];
}

/** Who listens to what. mitt keeps the lists; the routes of each type are worked out once. */
export function createListeners(onChange: (topic: unknown) => void): Listeners {
  const all: ListenerMap = new Map();
  const listenersOf = all.get.bind(all);
  const registry = mitt(all);
  const globs = new Set<string>();
  const cache = new Map<Type, Route[]>();
  // A listener with options stands in `all` as a wrapper. This leads back from it.
  const wrapped = new WeakMap<Callable, { listener: Callable; order: number; undo: Undo }>();

  // Code written for mitt changes `all` directly, or a list that it got from there.
  for (const name of ["get", "set", "delete", "clear"] as const) {
    const original = all[name] as Callable;
    define(all, name, (topic: Type, list: unknown) => {
      const result = original.call(all, topic, list);
      if (isGlob(topic) && topic !== "*") globs[all.has(topic) ? "add" : "delete"](topic);
      cache.clear();
      onChange(topic);
      return result;
    });
  }

  function remove(type: Type, listener: Callable): void {
    registry.off(type, listener);
    if (!listenersOf(type)?.length) all.delete(type);
  }

  function findRoutes(type: Type): Route[] {
    const matching = [...globs].filter((glob) =>
      typeof type === "string" && matchesGlob(glob, type)
    );
    const routes = [...new Set([type, ...matching, "*"])].flatMap((topic) =>
      listenersOf(topic)?.map((listener): Route => ({
        listener,
        order: wrapped.get(listener)?.order ?? 0,
        hear: topic === "*"
          ? (payload) => listener(type, payload)
          : isGlob(topic)
          ? (payload) => listener(payload, type)
          : listener,
        isLive: () => listenersOf(topic)?.includes(listener),
      })) ?? []
    ).sort((first, second) => first.order - second.order);
    if (cache.size >= MAX_CACHED_TYPES) cache.clear();
    cache.set(type, routes);
    return routes;
  }

  return {
    all,
    routesOf: (type) => cache.get(type) ?? findRoutes(type),

    on(type, listener, options): Undo {
      ensure(isKey(type) || typeof type === "number", "listen", "an event type", type);
      ensure(isFunction(listener), "listen", "a function", listener);
      const { once, filter, signal } = options ?? {};
      const order = checkOrder(options?.order);
      const undo = register(signal, () => {
        const stored: Callable = !options ? listener : (...args) => {
          if (filter && !filter(...args)) return;
          if (once) wrapped.get(stored)!.undo();
          return listener(...args);
        };
        registry.on(type, stored);
        return () => remove(type, stored);
      });
      if (options && !signal?.aborted) {
        wrapped.set(listenersOf(type)!.at(-1)!, { listener, order, undo });
      }
      return undo;
    },

    off(type, listener): void {
      for (const stored of [...listenersOf(type) ?? []]) {
        const details = wrapped.get(stored);
        if (listener && listener !== stored && listener !== details?.listener) continue;
        details?.undo();
        if (!details) remove(type, stored);
        if (listener) return;
      }
    },
  };
}
