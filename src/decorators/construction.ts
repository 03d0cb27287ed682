import { chainOf } from "../core/internal.ts";
import { copyMetadata } from "./metadata.ts";
import type { Class } from "./site.ts";

const wrappers = /* @__PURE__ */ new WeakSet<object>();
const built = /* @__PURE__ */ new WeakSet<object>();
let constructions = 0;

/** Whether the call comes from a constructor, before the instance is whole. */
export const isBeingBuilt = (instance: object): boolean =>
  constructions > 0 && !built.has(instance);

/**
 * The class, with `finish` run on each new instance. It is a proxy and no subclass, so that the
 * prototype, the name and the static members stay the very same.
 */
export function afterConstruction(original: Class, finish: (instance: object) => void): Class {
  if (wrappers.has(original)) return original;
  const wrapper: Class = new Proxy(original, {
    construct(_, args, newTarget): object {
      let instance: object;
      constructions++;
      try {
        instance = Reflect.construct(original, args, newTarget);
      } finally {
        constructions--;
      }
      // A decorated subclass has its turn later, when its own fields are there.
      const last = chainOf(newTarget).find((each) => wrappers.has(each)) ?? wrapper;
      if (last === wrapper && !built.has(instance)) {
        built.add(instance);
        finish(instance);
      }
      return instance;
    },
    // Reflected metadata is kept by identity and looked up along this chain.
    getPrototypeOf: () =>
      Object.isExtensible(original) ? original : Object.getPrototypeOf(original),
  });
  wrappers.add(wrapper);
  const { prototype } = original;
  const keys = [undefined, ...Reflect.ownKeys(original), ...Reflect.ownKeys(prototype)];
  for (const key of keys) copyMetadata(original, wrapper, key);
  Object.defineProperty(prototype, "constructor", { value: wrapper });
  return wrapper;
}
