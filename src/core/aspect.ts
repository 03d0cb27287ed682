import { createBus } from "./bus.ts";
import { ensure } from "./ensure.ts";
import { ADVICE_KINDS, createEntry } from "./entry.ts";
import { type Hub, hubs } from "./hub.ts";
import { patch } from "./in-place.ts";
import { invalidate } from "./method.ts";
import { createProxy } from "./proxy.ts";
import type { AspectOptions } from "./types/aspect.ts";
import { isFunction, isObject } from "./values.ts";
import { type Weaver, weavers } from "./weaver.ts";

/**
 * The key of a method by which a class completes the options that its instances are advised with.
 * Decorators are built on it.
 *
 * @example
 * ```ts
 * import { aspect, type AspectOptions, completeOptions } from "callweave";
 *
 * class Orders {
 *   [completeOptions](options: AspectOptions): AspectOptions {
 *     return { name: "shop.Orders", ...options };
 *   }
 * }
 * aspect(new Orders());
 * ```
 */
export const completeOptions: unique symbol = Symbol.for("callweave.completeOptions");

// Nobody can listen on a private bus, so one serves all objects.
let privateBus: object | undefined;
const privateHub = (): Hub => hubs.get(privateBus ??= createBus())!;

/**
 * Returns a proxy of `target`, of the same type, whose methods take advice and report their calls.
 * With `inPlace` it patches and returns the target itself.
 *
 * @example
 * ```ts
 * import { aspect, before } from "callweave";
 *
 * const prices = aspect(new Map<string, number>(), { name: "prices" });
 * before(prices, "set", ({ name, args }) => console.log(name, args));
 * prices.set("tea", 3); // prices [ "tea", 3 ]
 * ```
 */
export function aspect<T extends object>(target: T, options: AspectOptions = {}): T {
  ensure(isObject(target), "advise", "an object or a function", target);
  const known = weavers.get(target);
  const complete = !known && completeOptions in target && target[completeOptions];
  if (isFunction(complete)) options = complete.call(target, options) as AspectOptions;
  const {
    name = (isFunction(target) ? target : target.constructor)?.name || "Object",
    tags = [],
    methodTags = {},
    use = [],
    bus,
    inPlace,
  } = options;
  const hub = bus ? hubs.get(bus) : privateHub();
  ensure(hub, "advise", "bus to come from createBus()", bus);
  ensure(typeof name === "string", "advise", "name to be a string", name);
  ensure(Array.isArray(tags), "advise", "tags to be an array", tags);
  ensure(Array.isArray(use), "advise", "use to be an array", use);

  const entries = new Set(
    use.map((each) => createEntry(ADVICE_KINDS, each, each?.pointcut ?? "*", each?.order)),
  );
  const weaver: Weaver = {
    target,
    proxy: target,
    name,
    tags,
    methodTags,
    hub,
    entries,
    methods: new Map(),
    restores: inPlace ? [] : undefined,
  };
  if (!inPlace) weaver.proxy = createProxy(weaver);
  else if (known) throw new TypeError(`Cannot advise ${name} in place: it is advised already`);
  else patch(weaver);
  weavers.set(weaver.proxy, weaver);
  return weaver.proxy as T;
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
  if (weaver?.restores) {
    weavers.delete(advised);
    for (const restore of weaver.restores) restore();
    // A wrapper that someone still holds, such as a spy, now only calls through.
    weaver.entries.clear();
    weaver.hub = privateHub();
    weaver.methods.forEach(invalidate);
  }
  for (; weaver && !weaver.restores; weaver = weavers.get(advised)) advised = weaver.target as T;
  return advised;
}

/**
 * Whether `value` came from {@link aspect}, and so takes advice.
 *
 * @example
 * ```ts
 * import { aspect, isAdvised } from "callweave";
 *
 * console.log(isAdvised(aspect({})), isAdvised({})); // true false
 * ```
 */
export function isAdvised(value: unknown): boolean {
  return weavers.has(value as object);
}
