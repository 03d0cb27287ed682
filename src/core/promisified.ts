// `util.promisify(fn)` gives `fn[promisify.custom]` where there is one, which never calls `fn`.
import type { Method } from "./advised.ts";
import { callByDetour, likeFunction } from "./method.ts";
import { type Callable, isFunction, type Key } from "./values.ts";

const forms = /* @__PURE__ */ new WeakMap<Method, Callable>();

export const isPromisifiedKey = (key: Key): boolean =>
  key === Symbol.for("nodejs.util.promisify.custom");

/** `custom`, inside the advice of the method that it is the promise form of. */
export function promisifiedForm(method: Method, custom: unknown): unknown {
  if (!isFunction(custom)) return custom;
  const { target, proxy } = method.object;
  function form(this: unknown, ...args: unknown[]): unknown {
    const self = this === proxy ? target : this;
    try {
      return callByDetour(method, self ?? target, args, { fn: custom as Callable, self });
    } catch (error) {
      return Promise.reject(error);
    }
  }
  if (!forms.has(method)) forms.set(method, likeFunction(custom, form));
  return forms.get(method);
}
