import { createBus } from "./bus.ts";
import { ensure, refuse } from "./ensure.ts";
import { ADVICE_KINDS, createEntry } from "./entry.ts";
import { hubs } from "./hub.ts";
import { mirror } from "./mirror.ts";
import type { AspectOptions } from "./types/aspect.ts";
import { type Callable, isFunction, type Members } from "./values.ts";
import { methodOf, patch, type Weaver, weavers } from "./weaver.ts";

/**
 * The key of a method by which a class completes the options that its instances are advised with.
 * Its second argument is what `aspect` was given, which may be a proxy of the instance. Decorators
 * are built on it.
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
export const completeOptions: unique symbol = Symbol.for("callweave");

// Nobody can listen on a private bus, so one serves all objects.
let privateBus: object | undefined;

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
  ensure(Object(target) === target, "an object", target);
  if (completeOptions in target) {
    options = (target[completeOptions] as Callable)(options, target) as AspectOptions;
  }
  const {
    name = (isFunction(target) ? target : target.constructor)?.name || "Object",
    tags,
    methodTags,
    use = [],
    bus = privateBus ??= createBus(),
    inPlace,
  } = options;
  const hub = hubs.get(bus);
  ensure(hub, "what createBus() returned", bus);
  if (inPlace && weavers.has(target)) refuse(`advise ${name} in place: it is advised already`);
  const proxy = inPlace ? target as Members : mirror(
    target as Members,
    // A spy puts back the wrapper that it read from the proxy. The target gets its own function again.
    (key, fn, isWritten) => methodOf(weaver, key, fn)?.[isWritten ? 2 : 0] ?? fn,
  ) as Members;
  const entries = use.map((each) =>
    createEntry(ADVICE_KINDS, each, each.pointcut ?? "*", each.order)
  );
  const weaver: Weaver = {
    target: target as Members,
    proxy,
    name,
    tags,
    methodTags,
    hub,
    entries: new Set(
      entries,
    ),
    methods: new Map(),
  };
  patch(weaver, entries);
  weavers.set(proxy, weaver);
  return proxy as T;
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
