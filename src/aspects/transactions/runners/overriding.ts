// Views of a library's objects, and changes to them in place.
import { sharedState } from "../../../core/internal.ts";
import { type Callable, isClass } from "../../../core/values.ts";
import { patchMethods } from "../../../support/patch.ts";

/**
 * `target`, but for those of its members that `overrides` names. Its other methods run on `target`
 * itself, for its private fields. `apply` takes the calls of a target that is a function.
 */
export function overriding<Target extends object>(
  target: Target,
  overrides: object,
  apply?: (args: unknown[]) => unknown,
): Target {
  const view: Target = new Proxy(target, {
    get(_, key): unknown {
      if (Object.hasOwn(overrides, key) && key in target) return Reflect.get(overrides, key);
      const member = Reflect.get(target, key);
      if (typeof member !== "function" || key === "constructor" || isClass(member)) return member;
      return new Proxy(member as Callable, {
        apply(method, _, args): unknown {
          const result = Reflect.apply(method, target, args);
          return result === target ? view : result;
        },
      });
    },
    set: (_, key, value) => Reflect.set(target, key, value),
    ...apply && { apply: (_, __, args) => apply(args) },
  });
  return view;
}

/** The overrides that send the calls of each of `keys` to `call`. */
export const eachOf = <Key extends string>(
  keys: readonly Key[],
  call: (key: Key, args: unknown[]) => unknown,
): object => Object.fromEntries(keys.map((key) => [key, (...args: unknown[]) => call(key, args)]));

export const callOn = (target: unknown, key: PropertyKey, args: unknown[]): unknown =>
  (target as Record<PropertyKey, Callable>)[key]!(...args);

/** For each object that `patch` has changed, the methods that it had before. */
const patched = /* @__PURE__ */ sharedState(
  "transactions.patched",
  /* @__PURE__ */ new WeakMap<object, Record<string, Callable>>(),
);

/** The methods `keys` of `target` as they were before any `patch`. They need a `this`. */
export function originalsOf(target: object, keys: readonly string[]): Record<string, Callable> {
  const read = (key: string): Callable =>
    Object.hasOwn(target, key)
      ? Reflect.get(target, key)
      // Instrumentation may wrap the class's method later.
      : function (...args) {
        return Object.getPrototypeOf(target)[key].apply(this, args);
      };
  const present = keys.filter((key) => typeof Reflect.get(target, key) === "function");
  return patched.get(target) ?? Object.fromEntries(present.map((key) => [key, read(key)]));
}

/** A view of `target` that `patch` has no effect on. */
export function unpatched<Target extends object>(target: Target, keys: readonly string[]): Target {
  const originals = originalsOf(target, keys);
  return overriding(target, eachOf(keys, (key, args) => originals[key]!.apply(target, args)));
}

/**
 * Sends the calls of the methods `keys` of `target` to those of the object that `pick` returns.
 * Only the first call for a target counts.
 */
export function patch(target: object, keys: readonly string[], pick: () => object): void {
  if (patched.has(target)) return;
  patched.set(target, originalsOf(target, keys));
  patchMethods(target, keys, (_, self, args, key) => Reflect.get(pick(), key).apply(self, args));
}
