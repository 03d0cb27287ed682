import { CONSTRUCT, isReplaced, type Method, plan, wrapped } from "./method.ts";
import type { Callable } from "./values.ts";

const STANDARD_KEYS: unknown[] = ["name", "length", "prototype", "arguments", "caller"];

/** The function that callers get in the method's place. */
export function wrapperOf(method: Method): Callable {
  if (method.wrapper) return method.wrapper;
  const { owner, fn, invoke } = method;
  const { target, proxy, name } = owner;
  const { method: key, fn: original } = method.info;
  const inPlace = proxy === target;

  function advised(this: unknown, ...args: unknown[]): unknown {
    if (new.target) return construct(fn, args, new.target as Callable);
    const self = !inPlace && (this === proxy || this === undefined) ? target : this;
    if (method.version !== owner.hub.version) {
      // A spy that replaced this method calls through to it, inside a call that is advised already.
      if (this === target && isReplaced(method)) return invoke(args, self);
      plan(method);
    }
    const { run } = method;
    if (!run) return invoke(args, self);
    const called = inPlace && self !== CONSTRUCT ? self ?? target : target;
    return run({
      target: called as object,
      name,
      method: key,
      args,
      fn: original,
      event: undefined,
    }, self);
  }

  const construct = (_: unknown, args: unknown[], newTarget: CallableFunction): object =>
    newTarget === method.wrapper
      ? advised.apply(CONSTRUCT, args) as object
      : Reflect.construct(fn, args, newTarget);

  // A proxy keeps own properties live, such as a spy's count. A plain function is faster.
  method.wrapper = Reflect.ownKeys(fn).every((own) => STANDARD_KEYS.includes(own))
    ? Object.defineProperties(Object.setPrototypeOf(advised, fn), {
      name: { value: fn.name },
      length: { value: fn.length },
      prototype: { value: fn.prototype },
    })
    : new Proxy(fn, { apply: (_, self, args) => advised.apply(self, args), construct });
  wrapped.set(method.wrapper!, method);
  return method.wrapper!;
}
