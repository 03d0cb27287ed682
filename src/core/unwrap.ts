import { createBus } from "./bus.ts";
import { hubs } from "./hub.ts";
import { type Callable, define } from "./values.ts";
import { type Weaver, weavers } from "./weaver.ts";

function restore(weaver: Weaver): void {
  const { target, methods, entries } = weaver;
  weavers.delete(target);
  for (const [key, functions] of methods) {
    const current = Reflect.getOwnPropertyDescriptor(target, key)?.value as Callable;
    const [wrapper, , fn, inheritedFrom] = functions.get(current) ?? [];
    if (!wrapper || wrapper !== current) continue;
    if (inheritedFrom) Reflect.deleteProperty(target, key);
    else define(target, key, fn);
  }
  // A wrapper that someone still holds, such as a spy, now only calls through.
  entries.clear();
  weaver.hub = hubs.get(createBus())!;
  for (const slot of methods.values()) slot.reset?.();
}

/**
 * The plain target behind a proxy, which stays advised. On an object that was advised `inPlace`,
 * it puts the methods back and drops all advice. Anything else is returned as it is.
 *
 * @example
 * ```ts
 * import { aspect, unwrap } from "callweave";
 *
 * const date = new Date();
 * console.log(unwrap(aspect(date)) === date); // true
 * ```
 */
export function unwrap<T extends object>(advised: T): T {
  let weaver = weavers.get(advised);
  if (weaver?.target === advised) restore(weaver);
  for (; weaver && weaver.target !== advised; weaver = weavers.get(advised)) {
    advised = weaver.target as T;
  }
  return advised;
}
