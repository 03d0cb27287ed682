import {
  type Advised,
  completedBy,
  createAdvised,
  isInPlace,
  noteChange,
  prepare,
  recordOf,
  records,
} from "./advised.ts";
import { createSupervisor } from "./delivery.ts";
import { addOwnCalls, isPlainFunction, nameOf } from "./functions.ts";
import { createHub, type Hub, hubs, rememberMember } from "./hub.ts";
import { patch, restore } from "./in-place.ts";
import { addProxy } from "./proxy.ts";
import { ensure, refuse } from "./refuse.ts";
import { Registration, requestFor } from "./registration.ts";
import { pathStartOf, requireMatch } from "./selection.ts";
import type { AspectOptions } from "./types/aspect.ts";
import { warnOfTypos } from "./typos.ts";
import { isFunction, isObject } from "./values.ts";

/** Objects of one name are alike, so a sample shows what a bus's advice selects on them. */
const maxRememberedPerName = 1000;

// Nobody can listen to objects that have no bus, so one hub serves them all.
let privateHub: Hub | undefined;

export function hubOf(bus?: object): Hub {
  if (bus === undefined) return privateHub ??= createHub(createSupervisor(), () => []);
  const hub = hubs.get(bus);
  ensure(hub, "what createBus() returned", bus);
  return hub;
}

function defaultNameOf(target: object): string {
  const name = nameOf(isFunction(target) ? target : target.constructor);
  if (name) return name;
  return isPlainFunction(target) ? "anonymous" : "Object";
}

/**
 * Returns a proxy of `target`, of the same type, whose methods take advice and report their calls.
 * So do the calls of a plain function. With `inPlace` it patches and returns the target itself.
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
  const completed = completedBy(target, options);
  const { name = defaultNameOf(target), use = [], bus, inPlace, deep } = completed;
  if (inPlace && recordOf(target)) refuse(`advise ${name} in place: it is advised already`);
  if (inPlace && deep) refuse(`advise ${name} in place: deep needs a proxy. Leave out inPlace`);

  const object = createAdvised(target, name, hubOf(bus), completed);
  addOwnCalls(object);
  if (!inPlace) addProxy(object);
  for (const each of use) {
    object.registrations.add(new Registration(requestFor(each), pathStartOf(object)));
    warnOfTypos(object, each);
  }
  completed[prepare]?.(object);
  if (inPlace) patchOrRestore(object);
  else checkRequired(object);
  if (bus && (inPlace || (object.hub.members.get(name)?.size ?? 0) < maxRememberedPerName)) {
    rememberMember(object.hub, name, object);
  }
  return object.proxy as T;
}

function checkRequired(object: Advised): void {
  for (const registration of object.registrations) {
    if (registration.isRequired) requireMatch(object, registration);
  }
}

function patchOrRestore(object: Advised): void {
  const fromBus = [...object.hub.registrations].filter(({ isAdvice }) => isAdvice);
  try {
    patch(object, [...fromBus, ...object.registrations]);
    checkRequired(object);
  } catch (error) {
    restore(object);
    throw error;
  }
  records.set(object.target, object);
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
  return recordOf(value) !== undefined;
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
  let object = recordOf(advised);
  if (object && isInPlace(object)) release(object);
  for (; object && !isInPlace(object); object = recordOf(advised)) advised = object.target as T;
  return advised;
}

/** A wrapper that someone still holds, such as a spy, only calls through from now on. */
function release(object: Advised): void {
  restore(object);
  records.delete(object.target);
  object.registrations.clear();
  object.hub = hubOf();
  noteChange(object);
}
