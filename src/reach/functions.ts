// A function as the target: its own call and `new` are advised as its methods are.
import { callOf, createMethod, currentChain, methodOfWrapper } from "../core/method.ts";
import type { AdvisedObject, Method, Step } from "../core/model.ts";
import {
  applyFunction,
  type Callable,
  isClass,
  isFunction,
  type Key,
  likeFunction,
  type Members,
  nameOf,
} from "../core/values.ts";
import { callVia, construct, invoke } from "./invocation.ts";
import { hasOwnMethods } from "./members.ts";

const ownCallKey = /* @__PURE__ */ Symbol.for("callweave.ownCall");
const constructionKey = /* @__PURE__ */ Symbol.for("callweave.construction");

/** Where the target is a function and no class: calling it. */
export const ownCallOf = ({ methods }: AdvisedObject): Method | undefined =>
  methods.get(ownCallKey);

/** Where the target is a function: `new`. */
export const constructionOf = ({ methods }: AdvisedObject): Method | undefined =>
  methods.get(constructionKey);

export function addOwnCalls(object: AdvisedObject): void {
  const fn = object.target;
  if (!isFunction(fn)) return;
  const construction = createMethod(object, "constructor", fn, invoke);
  object.methods.set(constructionKey, construction);
  if (isClass(fn)) return;

  const givenName = object.name.slice(object.name.lastIndexOf(".") + 1);
  const name = nameOf(fn) || givenName;
  const ownCall = createMethod(object, name, fn, ({ args }) => applyFunction(fn, undefined, args));
  // To wildcards, a function that has methods is an object, as an Express app is.
  if (hasOwnMethods(fn)) ownCall.info.namedOnly = true;
  // A minifier may have changed the function's own name.
  if (givenName !== name) ownCall.aliases = [{ ...ownCall.info, method: givenName }];
  // `new` runs the same body, so it must not be a way round a guard.
  construction.aliases = [ownCall.info, ...ownCall.aliases];
  object.methods.set(ownCallKey, ownCall);
}

export function callItself(ownCall: Method, self: unknown, args: unknown[]): unknown {
  const { fn } = ownCall;
  if (self !== undefined) return callVia(ownCall, self ?? fn, args, { fn, self });
  return currentChain(ownCall)(callOf(ownCall, fn, args));
}

/** On the target, `call`, `apply` and `bind` would reach an advised function past its advice. */
export function invokerOfBuiltIn(object: AdvisedObject, _key: Key, fn: Callable): Step | undefined {
  const { call, apply, bind } = Function.prototype;
  const written = methodOfWrapper.get(fn)?.info.fn ?? fn;
  if (written !== call && written !== apply && written !== bind) return undefined;
  return ({ target, args }) =>
    applyFunction(fn, target === object.target ? object.proxy : target, args);
}

/** Calling a plain function is much cheaper than calling a proxy. It inherits all else from one. */
export function plainWrapperOf(object: AdvisedObject, proxy: object): Members {
  const ownCall = ownCallOf(object)!;
  const { fn } = ownCall;
  let prototype: unknown = fn.prototype;

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (new.target) return constructWithSamePrototype(args, new.target);
    const result = callItself(ownCall, this, args);
    return result === fn ? wrapper : result;
  }

  /** A function cannot inherit its `prototype`, and either of the two may have got another. */
  function constructWithSamePrototype(args: unknown[], newTarget: unknown): object {
    if (wrapper.prototype !== prototype) fn.prototype = wrapper.prototype;
    prototype = wrapper.prototype = fn.prototype;
    return construct(constructionOf(object)!, args, newTarget);
  }

  wrapper.prototype = prototype;
  methodOfWrapper.set(wrapper, ownCall);
  return Object.setPrototypeOf(likeFunction(fn, wrapper), proxy);
}

const promisifiedForms = /* @__PURE__ */ new WeakMap<Method, Callable>();

/** `util.promisify(fn)` gives `fn[promisify.custom]` where there is one, which never calls `fn`. */
export const isPromisifiedKey = (key: Key): boolean =>
  key === Symbol.for("nodejs.util.promisify.custom");

/** `custom`, inside the advice of the method that it is the promise form of. */
export function promisifiedForm(method: Method, custom: unknown): unknown {
  if (!isFunction(custom)) return custom;
  const { target, proxy } = method.object;
  function form(this: unknown, ...args: unknown[]): unknown {
    const self = this === proxy ? target : this;
    try {
      return callVia(method, self ?? target, args, { fn: custom as Callable, self });
    } catch (error) {
      return Promise.reject(error);
    }
  }
  if (!promisifiedForms.has(method)) promisifiedForms.set(method, likeFunction(custom, form));
  return promisifiedForms.get(method);
}
