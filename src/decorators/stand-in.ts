import type { Aspect } from "../core/mod.ts";
import { hasArrived } from "./arrival.ts";
import { type Key, planOf } from "./declarations.ts";
import { copyMetadata } from "./metadata.ts";
import { adviceFor, adviceWithoutClass } from "./standalone.ts";

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Takes a method's place, so that its declared advice runs however the method is reached. */
export interface StandIn {
  readonly key: Key;
  readonly fn: Method;
  readonly wrapper: Method;
  /** What runs where `this` is not of the class, and on a `#private` method. Outermost first. */
  readonly use: Aspect[];
}

const byWrapper = /* @__PURE__ */ new WeakMap<object, StandIn>();

/** The stand-ins on single instances: for functions in fields, and methods that a subclass added. */
export const ownStandIns: WeakMap<object, Map<Key, StandIn>> = /* @__PURE__ */ new WeakMap();

export const standInOf = (value: unknown): StandIn | undefined => byWrapper.get(value as object);

/** `owner` is for a stand-in on one instance: an arrow function is called with any `this`, or none. */
export function createStandIn(
  key: Key,
  fn: Method,
  use: readonly Aspect[],
  owner?: object,
): StandIn {
  const { wrapper } = {
    wrapper(this: unknown, ...args: unknown[]): unknown {
      const next = hasArrived(standIn, this) ? fn : choose(standIn, owner ?? this);
      return Reflect.apply(next, this ?? owner, args);
    },
  };
  const standIn = { key, fn, wrapper, use: [...use] };
  // By inheritance it shows the method's properties, its parameter names and whether it is async.
  Object.setPrototypeOf(wrapper, fn);
  Object.defineProperties(wrapper, { name: { value: fn.name }, length: { value: fn.length } });
  copyMetadata(fn, wrapper);
  byWrapper.set(wrapper, standIn);
  return standIn;
}

function choose(standIn: StandIn, self: unknown): Method {
  if (Object(self) !== self) return adviceWithoutClass(standIn, self);
  const plan = planOf(self as object);
  const outermost = ownStandIns.get(self as object)?.get(standIn.key) ??
    plan.outermost.get(standIn.key);
  if (outermost === standIn) return adviceFor(self as object, plan, standIn.key);
  // Reached through `super`, from a method that has run all the advice.
  return plan.standIns.has(standIn) ? standIn.fn : adviceWithoutClass(standIn, self);
}
