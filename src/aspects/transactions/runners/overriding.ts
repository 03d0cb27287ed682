import { type Callable, isClass } from "../../../core/values.ts";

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
