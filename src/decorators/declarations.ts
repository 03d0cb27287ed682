import type { AnyBus, Aspect, ListenOptions } from "../core/mod.ts";
import { chainOf, isPrototype, ownValue } from "../core/internal.ts";
import type { StandIn } from "./stand-in.ts";

export type Key = string | symbol;

/** What a class or a method is given. */
export interface Settings {
  readonly name?: string;
  readonly tags?: readonly string[];
  readonly use?: readonly Aspect[];
  readonly bus?: AnyBus;
}

/** One use of a decorator. */
export interface Declaration extends Settings {
  /** Goes up from members to their class, from the lower decorator to the upper, and to subclasses. */
  readonly sequence: number;
  /** The member; none for the class. */
  readonly key?: Key;
  /** The prototype of the class that `name` is meant for. */
  readonly home?: object;
  /** The prototype on whose instances each aspect has to select a method. */
  readonly mustSelectOn?: object;
  readonly advisesInstances?: boolean;
  /** Settings that depend on the instance. */
  readonly configure?: (instance: object) => Settings;
  readonly standIn?: StandIn;
  readonly event?: { readonly type: Key; readonly options: ListenOptions<never[]> };
  /** Reads a `#private` member. */
  readonly read?: (object: object) => unknown;
}

/** All that decorators say of one class and those that it extends. */
export interface Plan {
  /** The prototype, or for static members the class. */
  readonly start: object;
  /** The class's before the members', and the outermost first. */
  readonly declarations: ReadonlySet<Declaration>;
  readonly standIns: ReadonlySet<StandIn>;
  /** The stand-in that a call of each method meets first. */
  readonly outermost: ReadonlyMap<Key, StandIn>;
  readonly dependsOnInstance: boolean;
  readonly advisesInstances: boolean;
}

/** By prototype, by class for its static members, and by method. */
const declared = /* @__PURE__ */ new WeakMap<object, Declaration[]>();
let plans = /* @__PURE__ */ new WeakMap<object, Plan>();
let count = 0;

export const declaration = (fields: Omit<Declaration, "sequence">): Declaration => ({
  ...fields,
  sequence: count++,
});

export function record(holder: object, each: Declaration): void {
  declared.set(holder, [...declared.get(holder) ?? [], each]);
  plans = new WeakMap();
}

/** Where the declarations that apply to `object` begin. */
export const startOf = (object: object): object =>
  typeof object === "function" ? object : Object.getPrototypeOf(object) ?? object;

export function planOf(object: object): Plan {
  const start = isPrototype(object) ? object : startOf(object);
  let plan = plans.get(start);
  if (!plan) plans.set(start, plan = createPlan(start));
  return plan;
}

function createPlan(start: object): Plan {
  const all = chainOf(start).flatMap((holder) => [holder, ...methodsOn(holder)])
    .flatMap((each) => declared.get(each) ?? [])
    .sort((first, second) =>
      Number(first.key !== undefined) - Number(second.key !== undefined) ||
      second.sequence - first.sequence
    );
  const standIns = all.flatMap(({ standIn }) => standIn ?? []);
  return {
    start,
    declarations: new Set(all),
    standIns: new Set(standIns),
    outermost: new Map(standIns.reverse().map((each) => [each.key, each])),
    advisesInstances: all.some((each) => each.advisesInstances),
    dependsOnInstance: all.some(({ configure }) => configure),
  };
}

/** A standard decorator is not shown the class, so it marks the method, which wrappers inherit from. */
function methodsOn(holder: object): object[] {
  return Reflect.ownKeys(holder).flatMap((key) => {
    const value = ownValue(holder, key);
    return typeof value === "function" && !isClass(value) ? chainOf(value) : [];
  });
}

export function isClass(fn: object): boolean {
  const prototype = Object.getOwnPropertyDescriptor(fn, "prototype");
  return !!prototype &&
    (!prototype.writable || Reflect.ownKeys(Object(prototype.value)).length > 1);
}
