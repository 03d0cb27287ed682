import type { Aspect, AspectOptions } from "../core/mod.ts";
import { packageOf } from "../pointcut/internal.ts";
import { sourceOf } from "./attached-aspects.ts";
import type { Declaration, Key, Plan } from "./declarations.ts";

const configured = /* @__PURE__ */ new WeakMap<object, Map<Declaration, Declaration>>();

/** The declarations, with what depends on `instance` filled in. Each is asked once per instance. */
export function settingsOf(plan: Plan, instance: object | undefined): Declaration[] {
  if (!instance || !plan.dependsOnInstance) return [...plan.declarations];
  const known = configured.get(instance) ?? new Map<Declaration, Declaration>();
  configured.set(instance, known);
  return [...plan.declarations].map((each) => {
    if (each.configure && !known.has(each)) {
      // Set first, since the function may call a method of the instance.
      known.set(each, each);
      try {
        known.set(each, { ...each, ...each.configure(instance) });
      } catch (error) {
        known.delete(each);
        throw error;
      }
    }
    return known.get(each) ?? each;
  });
}

/** What the caller gave wins; tags and aspects add up. */
export function optionsOf(plan: Plan, all: Declaration[], given: AspectOptions): AspectOptions {
  const methodTags: Record<Key, readonly string[] | undefined> = Object.assign(
    Object.create(null),
    given.methodTags,
  );
  for (const { key, tags } of all) {
    if (key !== undefined && tags) methodTags[key] = unique([...methodTags[key] ?? [], ...tags]);
  }
  const classTags = all.flatMap(({ key, tags = [] }) => key === undefined ? tags : []);
  return {
    ...given,
    name: given.name ?? nameOf(plan, all),
    bus: given.bus ?? all.find(({ bus }) => bus)?.bus,
    tags: unique([...given.tags ?? [], ...classTags]),
    methodTags,
    use: aspectsOf(all),
  };
}

const unique = <Item>(items: Item[]): Item[] => [...new Set(items)];

/** A subclass keeps its own name, in the package of the class that it extends. */
function nameOf({ start }: Plan, all: Declaration[]): string | undefined {
  const nearest = all.find(({ name }) => name !== undefined);
  const owner = typeof start === "function" ? start : start.constructor;
  if (!nearest || nearest.home === owner.prototype) return nearest?.name;
  return packageOf(nearest.name!) + owner.name;
}

/** An aspect runs once on a method, however many of its classes and overrides name it. */
function aspectsOf(all: Declaration[]): Aspect[] {
  const places = new Map<Aspect, Set<Key | undefined>>();
  return all.flatMap(({ key, use = [] }) =>
    use.filter((each) => {
      const source = sourceOf(each);
      const keys = places.get(source) ?? new Set();
      // On a class it does not reach a method that wildcards skip.
      const isCovered = keys.has(key) || keys.has(undefined) && !isSkipped(key!);
      places.set(source, keys.add(key));
      return !isCovered;
    })
  );
}

/** Whether only its name selects the method. */
export const isSkipped = (key: Key): boolean =>
  typeof key === "symbol" || key in Object.prototype || key === "then" || key === "toJSON";
