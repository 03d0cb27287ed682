// For a container, which advises objects that others have made, and may have advised already.
import type { Aspect } from "../core/mod.ts";
import type { AdvisedObject, Registration, Selector } from "../core/model.ts";
import { outdate } from "../core/object.ts";
import { adviceFrom } from "../core/registration.ts";
import { addMember, registryOf } from "../core/registry.ts";
import { checkSelfCalls } from "../core/self-calls.ts";
import { moveTo } from "./in-place.ts";

export type SharedAdvice = Registration;

/** An aspect that any number of objects share. The container checks that `select` finds a method. */
export const sharedAdvice = (aspect: Aspect, select: Selector): SharedAdvice => ({
  ...adviceFrom(aspect),
  select,
  unmatched: undefined,
});

/** Puts `advice` where the option `use` would have: on a tie, outside what the object has now. */
export function addOutside(object: AdvisedObject, advice: SharedAdvice[]): void {
  object.kind.admit?.(object, advice);
  for (const each of advice) checkSelfCalls(each, object);
  const { registrations } = object;
  const all = [...advice, ...registrations];
  registrations.clear();
  for (const each of all) registrations.add(each);
  outdate(object);
}

export function removeAdvice(object: AdvisedObject, advice: SharedAdvice): void {
  if (object.registrations.delete(advice)) outdate(object);
}

export const isOnBus = (object: AdvisedObject, bus: object): boolean =>
  object.registry === registryOf(bus);

/** Puts an object on `bus`, unless it was given one. */
export function offerBus(object: AdvisedObject, bus: object): void {
  // Each copy of the package has a registry for objects without a bus, which remembers none of them.
  if (object.registry.members.size > 0) return;
  const registry = registryOf(bus);
  object.kind.admit?.(object, [...registry.registrations]);
  moveTo(object, registry);
  addMember(registry, object);
}
