// What the decorators have said of each class, and how that adds up along its base classes.
import { type AnyBus, type Aspect, completeOptions, type ListenOptions } from "../../reach/mod.ts";
import type { AdvisedCall } from "../../reach/internal.ts";
import { sharedState } from "../../core/internal.ts";
import { type Callable, chainOf, isClass, type Key, ownValue } from "../../core/values.ts";
import { isPrototype } from "../../support/values.ts";

/** What a class or a member is given. */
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
  /** The prototype of the class that the decorator is on. */
  readonly prototype?: object;
  /** Whether it is `@advised`. */
  readonly advisesInstances?: boolean;
  /** Gives settings that depend on the instance. */
  readonly configure?: (instance: object) => Settings;
  readonly wrapped?: WrappedMethod;
  readonly listens?: Listening;
  /** Reads a `#private` member. */
  readonly read?: (object: object) => unknown;
}

/** The arguments of `@on`. */
export interface Listening {
  readonly topics: Key | readonly Key[];
  readonly options: ListenOptions<never[]>;
}

/** A method in whose place a wrapper stands, which runs the declared advice. */
export interface WrappedMethod {
  readonly key: Key;
  readonly original: Callable;
  readonly wrapper: Callable;
  /** The source of `original`. */
  readonly text: string;
  /** Whether it belongs to one instance. */
  readonly isField: boolean;
  /** Calls `original`, with no advice. */
  readonly call: AdvisedCall;
  /** The same, as a method. */
  readonly unadvised: Callable;
  /** The method with its advice: by class, or by instance where the settings depend on that. */
  readonly advised: WeakMap<object, AdvisedCall>;
  /** The prototype or class that it was written for, once that is known. */
  holder?: object;
  /** The `this` of a call that has run the advice, and is on its way here through another function. */
  advisedFor?: unknown;
}

/** All that is declared for one class and those that it extends. */
export interface DecoratedClass {
  /** The prototype, or for static members the class. */
  readonly holder: object;
  /** The class's before the members', and the outermost first. */
  readonly declarations: readonly Declaration[];
  /** Each method, and then those that it overrides. */
  readonly wrapped: ReadonlyMap<Key, readonly WrappedMethod[]>;
  /** Whether one wrapped method overrides another. */
  readonly hasOverrides: boolean;
  readonly advisesInstances: boolean;
  readonly dependsOnInstance: boolean;
}

/** By prototype, by class for its static members, and by method.  */
const declared = /* @__PURE__ */ sharedState(
  "decorators.declared",
  new WeakMap<object, Declaration[]>(),
);
const known = /* @__PURE__ */ sharedState("decorators.known", {
  classes: new WeakMap<object, DecoratedClass>(),
  lastSequence: 0,
});

export const numbered = (fields: Omit<Declaration, "sequence">): Declaration => ({
  ...fields,
  sequence: ++known.lastSequence,
});

export function record(place: object, declaration: Declaration): void {
  declared.set(place, [...declared.get(place) ?? [], declaration]);
  known.classes = new WeakMap();
}

/** Where the members of `object` are declared. A class or a prototype is that place itself. */
export const holderOf = (object: object): object =>
  typeof object === "function" || isPrototype(object)
    ? object
    : Object.getPrototypeOf(object) ?? object;

export function classOf(object: object): DecoratedClass {
  const holder = holderOf(object);
  let decorated = known.classes.get(holder);
  if (!decorated) known.classes.set(holder, decorated = gather(holder));
  return decorated;
}

function gather(start: object): DecoratedClass {
  const found = new Set<Declaration>();
  for (const holder of chainOf(start)) {
    for (const declaration of [...declared.get(holder) ?? [], ...onMethodsOf(holder)]) {
      found.add(declaration);
      if (declaration.wrapped && !isMethod(holder)) declaration.wrapped.holder ??= holder;
    }
  }
  const declarations = [...found].sort((first, second) =>
    Number(first.key !== undefined) - Number(second.key !== undefined) ||
    second.sequence - first.sequence
  );
  const wrapped = new Map<Key, WrappedMethod[]>();
  for (const method of new Set(declarations.flatMap(({ wrapped }) => wrapped ?? []))) {
    const others = wrapped.get(method.key) ?? [];
    // The wrapper that the class shows is met first, whenever it was declared.
    const isShown = memberOf(start, method.key) === method.wrapper;
    wrapped.set(method.key, isShown ? [method, ...others] : [...others, method]);
  }
  return {
    holder: start,
    declarations,
    wrapped,
    hasOverrides: [...wrapped.values()].some(({ length }) => length > 1),
    advisesInstances: declarations.some(({ advisesInstances }) => advisesInstances),
    dependsOnInstance: declarations.some(({ configure }) => configure),
  };
}

/** A standard decorator is not shown the class, so it marks the method, which wrappers inherit from. */
function onMethodsOf(holder: object): Declaration[] {
  return Reflect.ownKeys(holder).flatMap((key) => {
    const value = ownValue(holder, key);
    const functions = isMethod(value) ? chainOf(value) : [];
    return functions.flatMap((fn) => declared.get(fn) ?? []).filter((each) => each.key === key);
  });
}

/** A constructor function, such as an injected model, is no more a method than a class is. */
export const isMethod = (value: unknown): value is Callable =>
  typeof value === "function" && !isClass(value) &&
  Reflect.ownKeys(Object(ownValue(value, "prototype"))).length <= 1;

/** An own or inherited value, read without running a getter. */
export function memberOf(object: object, key: Key): unknown {
  const holder = chainOf(object).find((each) => Object.hasOwn(each, key));
  return holder && ownValue(holder, key);
}

/** The methods of `object`, without those that every object has. */
export function methodsOf(object: object): [key: Key, method: Callable][] {
  const keys = new Set(chainOf(object).slice(0, -1).flatMap(Reflect.ownKeys));
  return [...keys].flatMap((key) => {
    const value = key !== "constructor" && key !== completeOptions && memberOf(object, key);
    return isMethod(value) ? [[key, value]] : [];
  });
}
