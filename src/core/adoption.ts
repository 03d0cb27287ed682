// For a container, which advises objects that others have made, and may have advised already.
import { type Advised, noteChange } from "./advised.ts";
import { hubOf } from "./aspect.ts";
import { rememberMember } from "./hub.ts";
import { patch } from "./in-place.ts";
import type { Selector, Verdict } from "./pointcut.ts";
import { Registration, requestFor } from "./registration.ts";
import type { Aspect, MethodInfo } from "./types/aspect.ts";

/** An aspect that any number of objects share. `selector` stands in for its pointcut. */
export class SharedAdvice extends Registration {
  readonly #selector: Selector;

  constructor(aspect: Aspect, selector: Selector) {
    super(requestFor(aspect));
    this.#selector = selector;
  }

  override select(info: MethodInfo): Verdict {
    return this.#selector(info);
  }
}

/** Puts `advice` where the option `use` would have: on a tie, outside what the object has now. */
export function addOutside(object: Advised, advice: SharedAdvice[]): void {
  patch(object, advice);
  const { registrations } = object;
  const all = [...advice, ...registrations];
  registrations.clear();
  for (const each of all) registrations.add(each);
  noteChange(object);
}

export function removeAdvice(object: Advised, advice: SharedAdvice): void {
  if (object.registrations.delete(advice)) noteChange(object);
}

export const isOnBus = (object: Advised, bus: object): boolean => object.hub === hubOf(bus);

/** Puts an object on `bus`, unless it was given one. */
export function offerBus(object: Advised, bus: object): void {
  // Each copy of the package has a hub for objects without a bus, which remembers none of them.
  if (object.hub.members.size > 0) return;
  const hub = object.hub = hubOf(bus);
  patch(object, [...hub.registrations].filter(({ isAdvice }) => isAdvice));
  rememberMember(hub, object.name, object);
  noteChange(object);
}
