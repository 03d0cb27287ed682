// With `inPlace`, wrappers take the place of the target's own methods.
import { sharedState } from "../core/copies.ts";
import { probe } from "../core/guards.ts";
import { createMethod, methodOf } from "../core/method.ts";
import type { AdvisedObject, Method, Registration, Registry, TargetKind } from "../core/model.ts";
import { outdate, records } from "../core/object.ts";
import { isOrdinary, matchOf, partsOf } from "../core/pointcut.ts";
import { methodsOf } from "../core/proxy.ts";
import { registryOf } from "../core/registry.ts";
import {
  applyFunction,
  type Callable,
  define,
  isFunction,
  isString,
  type Key,
  ownValue,
  readSafely,
  refuse,
} from "../core/values.ts";
import { followers } from "../support/lazy/mod.ts";
import { isPrototype } from "../support/values.ts";
import { addOwnCalls, constructionOf, ownCallOf } from "./functions.ts";
import { allMembersOf, makesUpMembers, type Member, ordinaryMembersOf } from "./members.ts";
import { remedy, show, wrapperOf } from "./proxy.ts";

export const inPlaceKind: TargetKind = {
  followers,
  show,
  remedy,
  admit: patch,

  standIn(object) {
    const { target } = object;
    object.isShared = isFunction(target) || isPrototype(target);
    addOwnCalls(object);
    records.set(target, object);
    return target;
  },

  *methods(object, paths) {
    for (const method of methodsOf(object, paths)) {
      if (method?.wrapper && ownValue(object.target, method.info.method) !== method.fn) {
        yield method;
      }
    }
  },

  // An inherited method is looked up on each call, since a spy may replace it on the prototype.
  invoker({ target }, key) {
    if (Object.hasOwn(target, key)) return undefined;
    const prototype = Reflect.getPrototypeOf(target) as Record<Key, Callable>;
    return (call) => applyFunction(prototype[key]!, call.target, call.args);
  },

  // A wrapper that someone still holds, such as a spy, only calls through from now on.
  release(object) {
    restore(object);
    records.delete(object.target);
    for (const scope of object.scopes) scope.registrations.clear();
    moveTo(object, registryOf());
  },
};

/** Puts an object on another bus. */
export function moveTo(object: AdvisedObject, registry: Registry): void {
  // The object's version must not fall back to one that it has had.
  object.changes.count += object.registry.version;
  object.registry = registry;
  outdate(object);
}

/** What a wrapper or getter of ours took the place of. No descriptor means that it was inherited. */
interface Replaced {
  readonly object: AdvisedObject;
  readonly descriptor: PropertyDescriptor | undefined;
}

const replacedBy = /* @__PURE__ */ sharedState("reach.replacedBy", new WeakMap<object, Replaced>());

function giveUp({ name }: AdvisedObject, reason: string): never {
  refuse(`advise ${name} in place: ${reason}. Leave out inPlace, and use the proxy`);
}

const isSelected = (method: Method | undefined, registrations: Registration[]): boolean =>
  !!method && registrations.some((registration) => matchOf(registration, method));

/** Patches every ordinary method, and whatever else these registrations select: all, or none. */
function patch(object: AdvisedObject, given: Registration[]): void {
  const { target } = object;
  // A listener on the bus hears what is patched anyway, and is no reason to patch more.
  const registrations = given.filter((each) => !each.listeners || each.object);
  const advice = registrations.filter(({ listeners }) => !listeners);
  if (isSelected(ownCallOf(object), advice) || isSelected(constructionOf(object), advice)) {
    giveUp(object, "the calls of a function cannot be patched");
  }
  const members = allMembersOf(target);
  if (advice.length > 0 && hidesMethods(object, members, advice)) {
    giveUp(object, "it makes up its methods");
  }

  const unpatched = members.filter((member) => !patchOf(object, member));
  const methods = unpatched.flatMap((member) => {
    const method = methodOf(object, member.key, member.value);
    if (!method || !isOrdinary(method.info) && !isSelected(method, registrations)) return [];
    if (isLocked(target, member, "writable")) giveUp(object, "it is frozen or sealed");
    return { member, wrapper: wrapperOf(method) };
  });
  const getters = unpatched.filter((member) => {
    const { key, descriptor: { get } } = member;
    // Until a getter runs, only its name tells whether anything would apply to what it gives.
    const method = get && createMethod(object, key, get, get);
    if (!isLocked(target, member, "configurable")) return isSelected(method, registrations);
    if (isSelected(method, advice) && isFunction(readSafely(target, key))) {
      giveUp(object, `its getter ${String(key)} cannot be replaced`);
    }
    return false;
  });

  for (const member of getters) replace(object, member, "get", showingGetter(object, member));
  for (const { member, wrapper } of methods) {
    replace(object, member, "value", wrapper);
    // A generated client may accept the change, and go on giving its own function.
    if (target[member.key] !== wrapper) giveUp(object, "it does not keep what is put on it");
  }
}

/** Whether the target is a proxy with methods that it does not list, and that no patch would reach. */
function hidesMethods(object: AdvisedObject, members: Member[], advice: Registration[]): boolean {
  const { target } = object;
  if (makesUpMembers(target)) return true;
  const isUnlisted = (name: string): boolean =>
    !members.some(({ key }) => key === name) && isFunction(readSafely(target, name));
  const names = advice.flatMap(({ pointcut }) => partsOf(pointcut).filter(isString));
  if (names.some((name) => isUnlisted(name.slice(name.lastIndexOf(".") + 1)))) return true;
  // Advice that was given to this very object expects to find some method there.
  const listsNone = () =>
    !ordinaryMembersOf(target).some(({ value, descriptor }) => isFunction(value) || descriptor.get);
  const isOwnWildcard = (each: Registration) =>
    object.registrations.has(each) && each.object && each.pointcut === "*";
  if (advice.some(isOwnWildcard) && listsNone()) return true;
  // A proxy that knows only certain names does not show a new property.
  if (!define(target, probe, true)) return false;
  const isShown = readSafely(target, probe);
  Reflect.deleteProperty(target, probe);
  return !isShown;
}

function isLocked(target: object, member: Member, flag: "writable" | "configurable"): boolean {
  const isFixed = Object.hasOwn(target, member.key) && member.descriptor[flag] === false;
  return isFixed || !Reflect.isExtensible(target);
}

function replace(
  object: AdvisedObject,
  member: Member,
  field: "get" | "value",
  ours: Callable,
): void {
  const { key, descriptor, value } = member;
  const isOwn = Object.hasOwn(object.target, key);
  const original = { ...descriptor, [field]: descriptor.get ?? value };
  // What was inherited stays out of keys and spread.
  const flags = !isOwn &&
    { enumerable: false, configurable: true, ...field === "value" && { writable: true } };
  replacedBy.set(ours, { object, descriptor: isOwn ? original : undefined });
  Reflect.defineProperty(object.target, key, { ...original, ...flags, [field]: ours });
}

function patchOf(object: AdvisedObject, { descriptor, value }: Member): Replaced | undefined {
  const replaced = replacedBy.get(descriptor.get ?? value as object);
  return replaced?.object === object ? replaced : undefined;
}

function showingGetter(object: AdvisedObject, { key, descriptor }: Member): Callable {
  const inheritedFrom = !Object.hasOwn(object.target, key) && Reflect.getPrototypeOf(object.target);
  return function (): unknown {
    const value = inheritedFrom
      ? Reflect.get(inheritedFrom, key, this)
      : Reflect.apply(descriptor.get!, this, []);
    return object.kind.show(object, key, value);
  };
}

/** Puts back each property that still holds a patch. */
function restore(object: AdvisedObject): void {
  const { target } = object;
  for (const member of allMembersOf(target, [target])) {
    const replaced = patchOf(object, member);
    if (replaced?.descriptor) Reflect.defineProperty(target, member.key, replaced.descriptor);
    else if (replaced) Reflect.deleteProperty(target, member.key);
  }
}
