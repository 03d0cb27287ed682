// `aspect()`, which joins an object to a bus and gives it its first advice.
import { checkObject } from "./guards.ts";
import type { TargetKind } from "./model.ts";
import { createObject, recordOf, registrationsOn } from "./object.ts";
import { needsReach, objects } from "./proxy.ts";
import { adviceFrom } from "./registration.ts";
import { addMember, registryOf } from "./registry.ts";
import type { AspectOptions } from "./types/aspect.ts";
import { ensure, ensureKnown, isFunction, isObject, nameOf } from "./values.ts";

const optionNames = ["name", "tags", "methodTags", "bus", "use", "inPlace", "deep"];

/**
 * Like the `aspect` of `callweave`, but it refuses functions, decorated classes, `inPlace` and
 * `deep`. It awaits promises, and treats generators, lazy queries and Observables as plain values.
 *
 * @example
 * ```ts
 * import { aspect, before } from "callweave/core";
 *
 * const prices = aspect(new Map<string, number>(), { name: "prices" });
 * before(prices, "set", ({ name, args }) => console.log(name, args));
 * prices.set("tea", 3); // prices [ "tea", 3 ]
 * ```
 */
export function aspect<T extends object>(target: T, options: AspectOptions = {}): T {
  ensure(isObject(target), "an object", target);
  if (options.inPlace || options.deep) needsReach("inPlace or deep");
  if (isFunction(target) || Symbol.for("callweave") in target) {
    needsReach("a function or a decorated class");
  }
  return join(target, options, objects) as T;
}

/** `aspect`, for any kind of target. */
export function join(target: object, options: AspectOptions, kind: TargetKind): object {
  ensureKnown(options, optionNames);
  const { name = nameOf(target.constructor) || "Object", bus, use = [] } = options;
  const object = createObject(target, name, kind, registryOf(bus), options);
  object.proxy = kind.standIn(object) as typeof object.proxy;
  try {
    for (const each of use) object.registrations.add(adviceFrom(each, {}, object, true));
    kind.admit?.(object, registrationsOn(object));
    checkObject(object);
  } catch (error) {
    kind.release?.(object);
    throw error;
  }
  if (bus) addMember(object.registry, object);
  return object.proxy;
}

/**
 * Whether `value` came from {@link aspect}.
 *
 * @example
 * ```ts
 * import { aspect, isAdvised } from "callweave";
 *
 * console.log(isAdvised(aspect({})), isAdvised({})); // true false
 * ```
 */
export function isAdvised(value: unknown): boolean {
  return recordOf(value) !== undefined;
}

/**
 * Returns the object behind a proxy, which stays advised. For an object advised `inPlace`, it
 * restores the methods and drops all advice.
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
  let object = recordOf(advised);
  object?.kind.release?.(object);
  for (; object && object.target !== advised; object = recordOf(advised)) {
    advised = object.target as T;
  }
  return advised;
}
