import { chainOf, ownValue } from "../../core/values.ts";
import { isPrototype } from "../../support/values.ts";
import { sharedState } from "../../core/internal.ts";
import { classNames } from "../../core/pointcut.ts";

/** What a class is called and tagged with, beyond what its code says. */
export interface ClassLabels {
  /** It may be dotted. */
  readonly name?: string;
  readonly tags: readonly string[];
}

const labelsByPrototype = /* @__PURE__ */ sharedState(
  "pointcut.labelsByPrototype",
  new WeakMap<object, ClassLabels>(),
);

/** Lets type patterns know a class by these labels, as a supertype or as that of an argument. */
export function labelClass(prototype: object, labels: ClassLabels): void {
  labelsByPrototype.set(prototype, labels);
  if (labels.name) addName(prototype, labels.name);
}

export function labelsOf(prototype: object): ClassLabels | undefined {
  return labelsByPrototype.get(prototype);
}

/** `"shop.orders."` of `"shop.orders.OrderService"`; empty for a name without dots. */
export const packageOf = (name: string): string => name.slice(0, name.lastIndexOf(".") + 1);

/** The prototypes of an object's classes, or of a class and those that it extends, nearest first. */
export function prototypesOf(target: object): object[] {
  const start = typeof target === "function" && ownValue(target, "prototype") || target;
  return chainOf(start as object).filter(isPrototype);
}

const wovenNames = /* @__PURE__ */ sharedState(
  "pointcut.wovenNames",
  new WeakMap<object, string>(),
);

/** By prototype: its woven subclasses, by name, so that a class which is made often is kept once. */
const wovenSubclasses = /* @__PURE__ */ sharedState(
  "pointcut.wovenSubclasses",
  new WeakMap<object, Map<string, object>>(),
);

export const wovenSubclassesOf = (
  prototype: object,
): object[] => [...wovenSubclasses.get(prototype)?.values() ?? []];

/**
 * Lets type patterns know a woven class by its dotted name in the source, even after minifying.
 * Tells whether a base class has gained a subclass of a name that is new to it.
 */
export function nameWovenClass(prototype: object, name: string): boolean {
  wovenNames.set(prototype, name);
  let isNew = false;
  for (const base of chainOf(prototype).slice(1, -1)) {
    const subclasses = wovenSubclasses.get(base) ?? new Map();
    isNew ||= !subclasses.has(name);
    wovenSubclasses.set(base, subclasses.set(name, prototype));
  }
  addName(prototype, name);
  return isNew;
}

export const wovenNameOf = (prototype: object): string | undefined => wovenNames.get(prototype);

export function classNameOf(prototype: object | undefined): string {
  const woven = prototype && wovenNameOf(prototype);
  if (woven) return woven.slice(packageOf(woven).length);
  const name = prototype && ownValue(ownValue(prototype, "constructor") as object, "name");
  return typeof name === "string" ? name : "";
}

/** Has plain names and globs know the class by this name too. */
function addName(prototype: object, name: string): void {
  classNames.set(prototype, [...new Set(classNames.get(prototype)).add(name)]);
}
