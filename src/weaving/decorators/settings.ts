// The name, tags, bus and aspects that the declarations of a class give to one object.
import type { Aspect, AspectOptions, MethodInfo, Pointcut } from "../../core/mod.ts";
import { type Attachment, type DeclaredAdvice, requiredParts } from "../../reach/internal.ts";
import { compilePointcut, sharedState } from "../../core/internal.ts";
import { type Callable, type Key } from "../../core/values.ts";
import { isPrototype } from "../../support/values.ts";
import { packageOf } from "../../reach/pointcut/internal.ts";
import type { Declaration, DecoratedClass } from "./declarations.ts";

/** The prototypes of the instances whose constructors are running. */
const underConstruction: unknown[] = /* @__PURE__ */ sharedState(
  "decorators.underConstruction",
  [],
);
const built = /* @__PURE__ */ sharedState("decorators.built", new WeakSet<object>());

/** Runs a constructor. It may give an instance that is not new, as a singleton does. */
export function build(
  prototype: unknown,
  construct: () => object,
): [instance: object, isNew: boolean] {
  underConstruction.push(prototype);
  try {
    const instance = construct();
    const isNew = !built.has(instance);
    built.add(instance);
    return [instance, isNew];
  } finally {
    underConstruction.pop();
  }
}

export const isBeingBuilt = (object: object): boolean =>
  underConstruction.includes(Object.getPrototypeOf(object)) && !built.has(object);

const configured = /* @__PURE__ */ sharedState(
  "decorators.configured",
  new WeakMap<object, Map<Declaration, Declaration>>(),
);
/** The function that gives the settings may call a method of the instance. */
const beingConfigured = /* @__PURE__ */ sharedState(
  "decorators.beingConfigured",
  new WeakSet<object>(),
);

/** Whether `object` is an instance that can be asked for its settings. */
export const isWhole = (object: object): boolean =>
  !isPrototype(object) && !isBeingBuilt(object) && !beingConfigured.has(object);

/** The declarations, with what depends on `instance` filled in. Each is asked once per instance. */
export function declarationsFor(
  { declarations, dependsOnInstance }: DecoratedClass,
  instance: object | undefined,
): readonly Declaration[] {
  if (!instance || !dependsOnInstance || beingConfigured.has(instance)) return declarations;
  const known = configured.get(instance) ?? new Map<Declaration, Declaration>();
  configured.set(instance, known);
  beingConfigured.add(instance);
  try {
    return declarations.map((each) => {
      if (each.configure && !known.has(each)) {
        known.set(each, { ...each, ...each.configure(instance) });
      }
      return known.get(each) ?? each;
    });
  } finally {
    beingConfigured.delete(instance);
  }
}

/** The tags in `given` come before the declared ones. */
export function settingsOf(
  decorated: DecoratedClass,
  instance?: object,
  given: AspectOptions = {},
): DeclaredAdvice {
  const declarations = declarationsFor(decorated, instance);
  const methodTags: Record<Key, readonly string[] | undefined> = Object.assign(
    Object.create(null),
    given.methodTags,
  );
  for (const { key, tags } of declarations) {
    if (key !== undefined && tags) methodTags[key] = unique([...methodTags[key] ?? [], ...tags]);
  }
  const classTags = declarations.flatMap(({ key, tags = [] }) => key === undefined ? tags : []);
  return {
    name: nameOf(decorated.holder, declarations),
    bus: declarations.find(({ bus }) => bus)?.bus,
    tags: unique([...given.tags ?? [], ...classTags]),
    methodTags,
    attachments: declarations.flatMap(attachmentsOf),
  };
}

const unique = <Item>(items: Item[]): Item[] => [...new Set(items)];

/** A subclass keeps its own name, in the package of the class that it extends. */
function nameOf(holder: object, declarations: readonly Declaration[]): string {
  const owner = (typeof holder === "function" ? holder : holder.constructor) as
    | Callable
    | undefined;
  const ownName = typeof owner?.name === "string" && owner.name || "Object";
  const nearest = declarations.find(({ name }) => name !== undefined);
  if (!nearest) return ownName;
  return nearest.prototype === owner?.prototype
    ? nearest.name!
    : packageOf(nearest.name!) + ownName;
}

const attachmentsOf = ({ key, use = [], advisesInstances: isInUse }: Declaration): Attachment[] =>
  use.map((aspect) => ({ aspect, pointcut: pointcutOf(aspect, key), isInUse }));

/** On a method, the aspect's own pointcut still counts, since that may depend on the call. */
function pointcutOf({ pointcut }: Aspect, key: Key | undefined): Pointcut {
  pointcut ??= "*";
  if (key === undefined) return pointcut;
  return pointcut === "*" ? key : [key, { not: { not: pointcut } }];
}

/** The declarations whose aspects have been seen to select a method. */
const confirmed = /* @__PURE__ */ new WeakSet<Declaration>();

/**
 * Refuses an aspect of `declaration` that selects none of the `methods`. `@use` has to do so once,
 * and a required aspect on each class that inherits it, with each name that its pointcut holds.
 */
export function requireSelection(
  declaration: Declaration,
  place: string,
  methods: () => MethodInfo[],
  mustSelect: boolean = true,
): void {
  for (const { aspect, pointcut } of attachmentsOf(declaration)) {
    if (!aspect.required && (!mustSelect || confirmed.has(declaration))) continue;
    const candidates = methods();
    const isEachNameRequired = declaration.key === undefined &&
      (aspect.required ?? isGuard(aspect));
    const missing = (isEachNameRequired ? requiredParts(pointcut) : [pointcut])
      .find((part) => !candidates.some(compilePointcut(part)));
    if (missing === undefined) continue;
    const decorator = declaration.advisesInstances ? "advised" : "use";
    const part = missing === pointcut ? "" : `"${String(missing)}" in `;
    throw new TypeError(
      `Cannot put @${decorator} on ${place}: ${part}the pointcut of ${nameOfAspect(aspect)} ` +
        "selects nothing there, so it would never run",
    );
  }
  if (mustSelect) confirmed.add(declaration);
}

const isGuard = ({ before, around }: Aspect): boolean => !!(before || around);

const nameOfAspect = ({ name, constructor }: Aspect & object): string =>
  name ?? (constructor !== Object && constructor?.name || "the aspect");
