import { type Callable, isFunction, isKey, type Key, type Members } from "./values.ts";

/** Gives what to show for a function that is read, or what to store for one that is written. */
type Swap = (key: Key, fn: Callable, isWritten?: boolean) => unknown;

interface Handler extends ProxyHandler<object> {
  target: Members;
  swap: Swap;
}

/**
 * Every trap that a handler lacks hands its operation on to the target. The engine then checks the
 * answer against the shadow, so the properties in question are copied there first.
 */
const forwarding = /* @__PURE__ */ new Proxy({}, {
  get:
    (_, trap: string, { target, swap }: Handler) => (shadow: object, ...args: [Key, Members?]) => {
      const result = (Reflect[trap as "has"] as Callable)(target, ...args);
      const isClosed = /Ext|Keys/.test(trap) && !Reflect.isExtensible(target);
      // A function that is being defined must not be compared with its wrapper.
      const keys = isClosed
        ? [shadow, target].flatMap(Reflect.ownKeys)
        : isFunction(args[1]?.value)
        ? []
        : args.filter(isKey);
      let descriptor;
      for (const key of keys) {
        descriptor = Reflect.getOwnPropertyDescriptor(target, key);
        if (isFunction(descriptor?.value) && !descriptor.writable) {
          descriptor.value = swap(key, descriptor.value);
        }
        if (descriptor) Reflect.defineProperty(shadow, key, descriptor);
        else Reflect.deleteProperty(shadow, key);
      }
      if (isClosed) {
        Object.setPrototypeOf(shadow, Reflect.getPrototypeOf(target));
        Reflect.preventExtensions(shadow);
      }
      return trap === "getOwnPropertyDescriptor" ? descriptor : result;
    },
});

/**
 * A proxy that shows `target` as it is, except for its functions, which `swap` may replace. A proxy
 * may not differ from its own target on a frozen property, so this one stands on an empty shadow.
 */
export const mirror = (target: Members, swap: Swap): object => {
  // A bound function can be called and constructed, and has no fixed `prototype` of its own.
  const shadow = isFunction(target) ? Object.bind(0) : Array.isArray(target) ? [] : {};
  // `console.log` looks past the traps, at the shadow.
  (shadow as Members)[Symbol.for("nodejs.util.inspect.custom")] = () => target;
  const proxy: object = new Proxy(shadow, {
    __proto__: forwarding,
    target,
    swap,
    get: (_, key) => {
      const value = target[key];
      return isFunction(value) ? swap(key, value) : value;
    },
    set: (_, key, value, receiver) =>
      Reflect.set(
        target,
        key,
        isFunction(value) ? swap(key, value, true) : value,
        receiver === proxy ? target : receiver,
      ),
  } as Handler);
  return proxy;
};
