import { type Callable, isFunction, isKey, type Key, type Members } from "./values.ts";

type Wrap = (key: Key, fn: Callable) => unknown;

interface Handler extends ProxyHandler<object> {
  target: Members;
  wrap: Wrap;
}

/**
 * Hands an operation on to the target. The engine then checks the answer against the shadow, so the
 * properties in question are copied there first.
 */
const forward = (trap: "has") =>
  function (this: Handler, shadow: object, ...args: [Key]): unknown {
    const { target, wrap } = this;
    const result = Reflect[trap](target, ...args);
    const isClosing = /Ext|Keys/.test(trap) && !Reflect.isExtensible(target);
    let descriptor;
    for (
      const key of isClosing
        ? [shadow, target].flatMap(Reflect.ownKeys)
        : isFunction((args as unknown as Members[])[1]?.value)
        ? []
        : args.filter(isKey)
    ) {
      descriptor = Reflect.getOwnPropertyDescriptor(target, key);
      if (!descriptor) Reflect.deleteProperty(shadow, key);
      else {
        if (isFunction(descriptor.value) && !descriptor.writable) {
          descriptor.value = wrap(
            key,
            descriptor.value,
          );
        }
        Reflect.defineProperty(shadow, key, descriptor);
      }
    }
    if (isClosing) {
      Reflect.setPrototypeOf(shadow, Reflect.getPrototypeOf(target));
      Reflect.preventExtensions(shadow);
    }
    return trap as string === "getOwnPropertyDescriptor" ? descriptor : result;
  };

let forwarding: object | undefined;

/**
 * A proxy that shows `target` as it is, except for its functions, which `wrap` may replace. A proxy
 * may not differ from its own target on a frozen property, so this one stands on an empty shadow.
 */
export function mirror(
  target: Members,
  wrap: Wrap,
  unwrap?: (key: Key, value: unknown) => unknown,
): object {
  // A bound function can be called and constructed, and has no fixed `prototype` of its own.
  const shadow = isFunction(target) ? Object.bind(0) : Array.isArray(target) ? [] : {};
  // `console.log` looks past the traps, at the shadow.
  (shadow as Members)[Symbol.for("nodejs.util.inspect.custom")] = () => target;
  const proxy: object = new Proxy(shadow, {
    __proto__: forwarding ??= Object.fromEntries(
      Reflect.ownKeys(Reflect).map((trap) => [trap, forward(trap as "has")]),
    ),
    target,
    wrap,
    get(_, key) {
      const value = target[key];
      return isFunction(value) ? wrap(key, value) : value;
    },
    set: (_, key, value, receiver) =>
      Reflect.set(
        target,
        key,
        unwrap?.(key, value) ?? value,
        receiver === proxy ? target : receiver,
      ),
  } as Handler);
  return proxy;
}
