/**
 * Makes `toString` give a wrapper's text as that of the method behind it, and returns the table of
 * those. Programs read it to send a method to a worker, or for parameter names: to mask a password, say.
 */
export function keepSourceText(): WeakMap<object, object> {
  const originals = new WeakMap<object, object>();
  const native = Function.prototype.toString;
  const value = new Proxy(native, {
    apply: (_, fn) => Reflect.apply(native, originals.get(fn) ?? fn, []),
  });
  Reflect.defineProperty(Function.prototype, "toString", { value });
  return originals.set(value, native);
}
