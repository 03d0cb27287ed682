// With `inPlace`, wrappers take the place of the target's own methods.
import { sharedState } from "./copies.ts";
import { type Advised, isInPlace, type Method } from "./advised.ts";
import { makesUpMembers, type Member, membersOf } from "./members.ts";
import { createMethod, methodOf, takeDetour } from "./method.ts";
import { verdictOn } from "./plan.ts";
import { isOrdinary } from "./pointcut.ts";
import { show, wrapperOf } from "./proxy.ts";
import { refuse } from "./refuse.ts";
import type { Registration } from "./registration.ts";
import { type Callable, isFunction, readSafely } from "./values.ts";

/** What a wrapper or getter of ours took the place of. No descriptor means that it was inherited. */
interface Replaced {
  readonly object: Advised;
  readonly descriptor: PropertyDescriptor | undefined;
}

const replacedBy = /* @__PURE__ */ sharedState("core.replacedBy", new WeakMap<object, Replaced>());

function giveUp({ name }: Advised, reason: string): never {
  refuse(`advise ${name} in place: ${reason}. Leave out inPlace, and use the proxy`);
}

const isSelected = (method: Method | undefined, registrations: Registration[]): boolean =>
  !!method && registrations.some((registration) => verdictOn(registration, method));

/** Patches every ordinary method, and whatever else these registrations select: all, or none. */
export function patch(object: Advised, registrations: Registration[]): void {
  if (!isInPlace(object)) return;
  const { target, ownCall, construction } = object;
  const advice = registrations.filter(({ isAdvice }) => isAdvice);
  if (isSelected(ownCall, advice) || isSelected(construction, advice)) {
    giveUp(object, "the calls of a function cannot be patched");
  }
  if (advice.length > 0 && makesUpMembers(target)) giveUp(object, "it makes up its methods");

  const unpatched = membersOf(target).filter((member) => !patchOf(object, member));
  const methods = unpatched.flatMap((member) => {
    const method = methodOf(object, member.key, member.value);
    if (!method || !isOrdinary(method.info) && !isSelected(method, registrations)) return [];
    if (isLocked(target, member, "writable")) giveUp(object, "it is frozen or sealed");
    return { member, wrapper: wrapperOf(method) };
  });
  const getters = unpatched.filter((member) => {
    const { key, descriptor: { get } } = member;
    // Until a getter runs, only its name tells whether anything would apply to what it gives.
    const method = get && createMethod(object, key, get, takeDetour);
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

function isLocked(target: object, member: Member, flag: "writable" | "configurable"): boolean {
  const isFixed = Object.hasOwn(target, member.key) && member.descriptor[flag] === false;
  return isFixed || !Reflect.isExtensible(target);
}

function replace(object: Advised, member: Member, field: "get" | "value", ours: Callable): void {
  const { key, descriptor, value } = member;
  const isOwn = Object.hasOwn(object.target, key);
  const original = { ...descriptor, [field]: descriptor.get ?? value };
  // What was inherited stays out of keys and spread.
  const flags = !isOwn &&
    { enumerable: false, configurable: true, ...field === "value" && { writable: true } };
  replacedBy.set(ours, { object, descriptor: isOwn ? original : undefined });
  Reflect.defineProperty(object.target, key, { ...original, ...flags, [field]: ours });
}

function patchOf(object: Advised, { descriptor, value }: Member): Replaced | undefined {
  const replaced = replacedBy.get(descriptor.get ?? value as object);
  return replaced?.object === object ? replaced : undefined;
}

function showingGetter(object: Advised, { key, descriptor }: Member): Callable {
  const inheritedFrom = !Object.hasOwn(object.target, key) && Reflect.getPrototypeOf(object.target);
  return function (): unknown {
    const value = inheritedFrom
      ? Reflect.get(inheritedFrom, key, this)
      : Reflect.apply(descriptor.get!, this, []);
    return show(object, key, value);
  };
}

/** Puts back each property that still holds a patch. */
export function restore(object: Advised): void {
  const { target } = object;
  for (const member of membersOf(target, [target])) {
    const replaced = patchOf(object, member);
    if (replaced?.descriptor) Reflect.defineProperty(target, member.key, replaced.descriptor);
    else if (replaced) Reflect.deleteProperty(target, member.key);
  }
}
