import type { Entry } from "./entry.ts";
import type { Hub } from "./hub.ts";
import { createMethod, invalidate, type Method } from "./method.ts";
import type { AspectOptions } from "./types/aspect.ts";
import { type Callable, isFunction, type Members } from "./values.ts";

/** All that is kept about one advised object. */
export interface Weaver {
  readonly target: Members;
  /** With `inPlace`, the target itself. */
  proxy: object;
  readonly name: string;
  readonly tags: readonly string[];
  readonly methodTags: NonNullable<AspectOptions["methodTags"]>;
  hub: Hub;
  /** Its advice, and the listeners that were added on it rather than on its bus. */
  readonly entries: Set<Entry>;
  /** The methods met so far. */
  readonly methods: Map<string | symbol, Method>;
  /** With `inPlace`: what puts each patched method back. */
  restores?: (() => void)[];
}

export const weavers: WeakMap<object, Weaver> = /* @__PURE__ */ new WeakMap();

/** Makes `method` the one under its key, in place of any other. */
export function adopt(method: Method): Method {
  const { methods } = method.owner;
  const replaced = methods.get(method.info.method);
  if (replaced) invalidate(replaced);
  methods.set(method.info.method, method);
  return method;
}

export function methodOf(weaver: Weaver, key: string | symbol, fn: Callable): Method {
  const known = weaver.methods.get(key);
  return known && (known.fn === fn || known.wrapper === fn)
    ? known
    : adopt(createMethod(weaver, key, fn));
}

/** Every method, own or inherited, found without running a getter. */
export function methodsOf(weaver: Weaver): Method[] {
  const values = new Map<string | symbol, unknown>();
  for (let holder = weaver.target; holder; holder = Object.getPrototypeOf(holder)) {
    for (const key of Reflect.ownKeys(holder)) {
      if (!values.has(key)) values.set(key, Reflect.getOwnPropertyDescriptor(holder, key)?.value);
    }
  }
  return [...values].flatMap(([key, value]) =>
    isFunction(value) && !isElement(weaver.target, key) ? methodOf(weaver, key, value) : []
  );
}

/** A function in an array is data. */
export const isElement = (target: object, key: string | symbol): boolean =>
  Array.isArray(target) && /^\d/.test(String(key));
