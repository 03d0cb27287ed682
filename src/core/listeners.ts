import { ensure } from "./ensure.ts";
import { isGlob, matchesGlob } from "./glob.ts";
import type { Route } from "./hub.ts";
import { type ListenerMap, mitt } from "./mitt.ts";
import { byOrder, register, type Undo } from "./registration.ts";
import type { ListenOptions } from "./types/bus.ts";
import { type Callable, define, isFunction, type Key } from "./values.ts";

type Listeners = [
  all: ListenerMap,
  on: (type: Key, listener: Callable, options?: ListenOptions<unknown[]>) => Undo,
  off: (type: Key, listener?: Callable) => void,
  routesOf: (type: Key) => Route[],
];

/** Who listens to what. mitt keeps the lists; the routes of each type are worked out once. */
export const createListeners = (hub: { version: number }): Listeners => {
  const all: ListenerMap = new Map();
  const listenersOf = all.get.bind(all);
  const registry = mitt(all);
  let cache: Record<Key, Route[]> = { __proto__: null } as never;
  let misses = 0;
  // A listener with options stands in `all` as a wrapper. This leads back from it.
  const wrapped = new WeakMap<Callable, [listener: Callable, order: number, undo: () => void]>();

  // Code written for mitt changes `all` directly, or a list that it got from there.
  for (const name of ["get", "set", "delete", "clear"] as const) {
    const original = all[name] as Callable;
    define(all, name, (...args: unknown[]) => {
      cache = { __proto__: null } as never;
      hub.version++;
      return Reflect.apply(original, all, args);
    });
  }

  const remove = (type: Key, listener: Callable): void => {
    registry.off(type, listener);
    if (!listenersOf(type)?.length) all.delete(type);
  };

  const findRoutes = (type: Key): Route[] => {
    const { version } = hub;
    const topics = new Set([
      type,
      ...[...all.keys()].filter((topic) =>
        isGlob(topic) && typeof type === "string" && matchesGlob(topic, type)
      ),
      "*",
    ]);
    const routes = [...topics].flatMap((topic) =>
      listenersOf(topic)?.map((listener): Route => {
        const [source, order] = wrapped.get(listener) ?? [listener, 0];
        const isPattern = isGlob(topic);
        return {
          source,
          order,
          hear: (payload) =>
            (version === hub.version || listenersOf(topic)?.includes(listener)) &&
            (!isPattern
              ? listener(payload)
              : topic === "*"
              ? listener(type, payload)
              : listener(payload, type)),
        };
      }) ?? []
    ).sort(byOrder);
    // Types made up at run time, such as `reply.${id}`, must not grow the cache for ever.
    if (!(++misses % 1000)) cache = { __proto__: null } as never;
    return cache[type] = routes;
  };

  const on: Listeners[1] = (type, listener, options) =>
    register(options, (order, undo) => {
      ensure(type !== undefined, "an event", type);
      ensure(isFunction(listener), "a function", listener);
      const stored: Callable = !options ? listener : (...args) => {
        if (!options.filter || options.filter(...args)) {
          if (options.once) undo();
          return listener(...args);
        }
      };
      if (options) wrapped.set(stored, [listener, order, undo]);
      registry.on(type, stored);
      return () => remove(type, stored);
    });

  const off: Listeners[2] = (type, listener) => {
    [...listenersOf(type) ?? []].some((stored) => {
      const [source, , undo = () => remove(type, stored)] = wrapped.get(stored) ?? [stored];
      if (listener && listener !== source) return;
      undo();
      return listener;
    });
  };

  return [all, on, off, (type) => cache[type] ?? findRoutes(type)];
};
