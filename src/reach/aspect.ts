// `aspect()` with every kind of target plugged in.
import { join } from "../core/aspect.ts";
import type { AspectOptions } from "../core/mod.ts";
import { recordOf } from "../core/object.ts";
import { ensure, isFunction, isObject, nameOf, refuse } from "../core/values.ts";
import { completedBy, kindFor } from "./completion.ts";
import { deepKind } from "./deep.ts";
import { isPlainFunction } from "./members.ts";
import { inPlaceKind } from "./in-place.ts";
import { proxyKind } from "./proxy.ts";

/**
 * Returns a proxy of an object or function, with the same type, that takes advice and reports its
 * calls. With `inPlace` it patches and returns the target.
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
  ensure(isObject(target), "an object", target);
  options = completedBy(target, options);
  if (isFunction(target) && options.name === undefined) {
    const name = nameOf(target) || (isPlainFunction(target) ? "anonymous" : "Object");
    options = { ...options, name };
  }
  const { inPlace, deep } = options;
  if (inPlace && (deep || recordOf(target))) {
    const reason = deep ? "deep needs a proxy. Leave out inPlace" : "it is advised already";
    refuse(`advise ${options.name ?? nameOf(target.constructor)} in place: ${reason}`);
  }
  const kind = inPlace ? inPlaceKind : deep ? deepKind() : proxyKind;
  return join(target, options, kindFor(options, kind)) as T;
}
