import { refuse } from "./ensure.ts";
import type { Entry } from "./entry.ts";
import type { Hub } from "./hub.ts";
import { createMethod, type Method } from "./method.ts";
import { isOrdinary } from "./pointcut.ts";
import type { AspectOptions } from "./types/aspect.ts";
import { type Callable, define, isFunction, type Key, type Members } from "./values.ts";

/** All that is kept about one advised object. */
export interface Weaver {
  readonly target: Members;
  /** With `inPlace`, the target itself. */
  readonly proxy: Members;
  readonly name: string;
  readonly tags: AspectOptions["tags"];
  readonly methodTags: AspectOptions["methodTags"];
  hub: Hub;
  readonly entries: Set<Entry>;
  readonly methods: Map<Key, Slot>;
}

/** The functions that one key has held, each also under its wrapper. */
export interface Slot extends WeakMap<Callable, Method> {
  /** Drops the plan of the one last called, if the entry that came or went applies to it. */
  reset?: (entry?: Entry) => void;
}

export const weavers: WeakMap<object, Weaver> = /* @__PURE__ */ new WeakMap();

// A frozen function has a read-only `prototype` too, so the source has to confirm it.
const isClass = (fn: Callable): boolean =>
  Reflect.getOwnPropertyDescriptor(fn, "prototype")?.writable === false &&
  /^class|\[nat/.test(String(fn));

/** The method for a value that `key` holds. Classes, and functions in an array, are data. */
export const methodOf = (weaver: Weaver, key: Key, fn: unknown): Method | undefined => {
  const { methods, target } = weaver;
  let method = methods.get(key)?.get(fn as Callable);
  if (
    !method && isFunction(fn) && key !== "constructor" &&
    !isClass(fn) &&
    !(Array.isArray(target) && /^\d/.test(String(key)))
  ) {
    const slot = methods.get(key) ?? new WeakMap();
    method = createMethod(weaver, key, fn, slot);
    methods.set(key, slot.set(fn, method).set(method[0], method));
  }
  return method;
};

type Descriptors = Record<Key, PropertyDescriptor>;

const descriptorsOf = (object: object | null): Descriptors | null =>
  object &&
  { ...descriptorsOf(Reflect.getPrototypeOf(object)), ...Object.getOwnPropertyDescriptors(object) };

/** Every method, own or inherited, found without running a getter. */
export const methodsOf = (weaver: Weaver): Method[] => {
  const descriptors = descriptorsOf(weaver.target)!;
  return Reflect.ownKeys(descriptors).map((key) => methodOf(weaver, key, descriptors[key]!.value))
    .filter((method) => !!method);
};

/** With `inPlace`, puts wrappers in place of the methods that need one: all of them, or none. */
export const patch = (weaver: Weaver, entries: Entry[]): void => {
  const { target, proxy, name } = weaver;
  if (proxy !== target) return;
  const methods = methodsOf(weaver).filter(([wrapper, info]) =>
    target[info.method] !== wrapper &&
    (isOrdinary(info) || entries.some(({ select }) => select(info)))
  );
  for (const [, info] of methods) {
    if (
      !Reflect.isExtensible(target) ||
      Reflect.getOwnPropertyDescriptor(target, info.method)?.writable === false
    ) refuse(`advise ${name} in place: it is frozen or sealed`);
  }
  for (const [wrapper, info] of methods) define(target, info.method, wrapper);
};
