// With `inPlace`, wrappers take the place of the target's own methods.
import { type Advised, isInPlace, type Method } from "./advised.ts";
import { makesUpMembers, type Member, membersOf } from "./members.ts";
import { createMethod, methodOf, takeDetour } from "./method.ts";
import { verdictOn } from "./plan.ts";
import { isOrdinary } from "./pointcut.ts";
import { show, wrapperOf } from "./proxy.ts";
import { refuse } from "./refuse.ts";
import type { Registration } from "./registration.ts";
import { type Callable, isFunction, type Key, readSafely } from "./values.ts";

/** What a wrapper or getter of ours took the place of. No descriptor means that it was inherited. */
interface Replaced {
  readonly object: Advised;
  readonly descriptor: PropertyDescriptor | undefined;
}

const replacedBy = /* @__PURE__ */ new WeakMap<object, Replaced>();

/** Patches every ordinary method, and whatever else these registrations select: all, or none. */
export function patch(object: Advised, registrations: Registration[]): void {
  if (!isInPlace(object)) return;
  const { target, name, ownCall, construction } = object;
  const advice = registrations.filter(({ isAdvice }) => isAdvice);
  const selectedBy = (among: Registration[], method: Method | undefined): boolean =>
    !!method && among.some((registration) => verdictOn(registration, method));
  const giveUp = (reason: string): never =>
    refuse(`advise ${name} in place: ${reason}. Leave out inPlace, and use the proxy`);

  if (selectedBy(advice, ownCall) || selectedBy(advice, construction)) {
    giveUp("the calls of a function cannot be patched");
  }
  if (advice.length > 0 && makesUpMembers(target)) giveUp("it makes up its methods");

  const patches = new Map<Key, PropertyDescriptor>();
  for (const member of membersOf(target)) {
    const { key, descriptor: { get }, value } = member;
    if (replacedBy.get(get ?? value as object)?.object === object) continue;
    const own = Reflect.getOwnPropertyDescriptor(target, key);
    const isLocked = !Reflect.isExtensible(target) ||
      (get ? own?.configurable : own?.writable) === false;
    // Until a getter runs, only its name tells whether advice would apply to what it gives.
    const method = get ? createMethod(object, key, get, takeDetour) : methodOf(object, key, value);
    if (!method || !(!get && isOrdinary(method.info) || selectedBy(registrations, method))) {
      continue;
    }
    if (!isLocked) {
      patches.set(key, get ? showingGetter(object, member) : { value: wrapperOf(method) });
    } else if (!get) {
      giveUp("it is frozen or sealed");
    } else if (selectedBy(advice, method) && isFunction(readSafely(target, key))) {
      giveUp(`its getter ${String(key)} cannot be replaced`);
    }
  }

  for (const [key, patch] of patches) {
    const descriptor = Reflect.getOwnPropertyDescriptor(target, key);
    const flags = !descriptor && { configurable: true, ...patch.value && { writable: true } };
    replacedBy.set(patch.value ?? patch.get, { object, descriptor });
    Reflect.defineProperty(target, key, { ...flags, ...patch });
    // A generated client may accept the change, and go on giving its own function.
    if (patch.value && target[key] !== patch.value) giveUp("it does not keep what is put on it");
  }
}

function showingGetter(object: Advised, { key, descriptor }: Member): PropertyDescriptor {
  const inheritedFrom = !Object.hasOwn(object.target, key) && Reflect.getPrototypeOf(object.target);
  return {
    get(): unknown {
      const value = inheritedFrom
        ? Reflect.get(inheritedFrom, key, this)
        : Reflect.apply(descriptor.get as Callable, this, []);
      return show(object, key, value);
    },
    set: descriptor.set,
  };
}

/** Puts back each property that still holds a patch. */
export function restore(object: Advised): void {
  const { target } = object;
  for (const key of Reflect.ownKeys(target)) {
    const { value, get } = Reflect.getOwnPropertyDescriptor(target, key) ?? {};
    const replaced = replacedBy.get(get ?? value as object);
    if (replaced?.object !== object) continue;
    if (replaced.descriptor) Reflect.defineProperty(target, key, replaced.descriptor);
    else Reflect.deleteProperty(target, key);
  }
}
