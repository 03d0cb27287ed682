// A method of an advised object, and the wrapper that starts each call on its interceptor chain.
import { alwaysPromising, chainFor } from "./chain.ts";
import { sharedState } from "./copies.ts";
import type { AdvisedObject, Info, Method, Step } from "./model.ts";
import { versionOf } from "./object.ts";
import type { AnyFunction, Call } from "./types/call.ts";
import {
  applyFunction,
  type Callable,
  isAsyncFunction,
  isClass,
  isFunction,
  type Key,
  likeFunction,
  ownValue,
} from "./values.ts";

interface Wrappers {
  get(wrapper: object): Method | undefined;
  /** For a function that we have just made. */
  set(wrapper: Callable, method: Method): void;
  /** A proxy of a frozen function is frozen too, and may refuse a private field. */
  readonly proxies: WeakMap<object, Method>;
}

/**
 * A wrapper holds its method in a private field. In a `WeakMap`, all of a short-lived advised object
 * would outlast the young heap, which doubles the cost of `aspect()` and a first call.
 */
function createWrappers(): Wrappers {
  const proxies = new WeakMap<object, Method>();
  // A subclass adds its fields to whatever the constructor of its base returns.
  class Given {
    constructor(wrapper: object) {
      return wrapper;
    }
  }
  class Wrapper extends Given {
    #method: Method | undefined;
    static get = (fn: object) => #method in fn ? fn.#method : proxies.get(fn);
    static set = (fn: object, method: Method) => void (new Wrapper(fn).#method = method);
    static proxies = proxies;
  }
  return Wrapper;
}

export const methodOfWrapper: Wrappers = /* @__PURE__ */ sharedState(
  "core.methodOfWrapper",
  /* @__PURE__ */ createWrappers(),
);

const noAliases: Info[] = [];

export function createMethod(object: AdvisedObject, key: Key, fn: Callable, invoke: Step): Method {
  const { target, name, tags = [], methodTags = {}, isShared, kind: { followers } } = object;
  const info: Info = {
    target,
    name,
    method: key,
    // `fn` may be the wrapper of another advised object.
    fn: methodOfWrapper.get(fn)?.info.fn ?? fn as AnyFunction,
    tags,
    methodTags: ownValue(methodTags, key) as string[] | undefined ?? [],
    ...isShared && { isShared },
  };
  const isAsync = isAsyncFunction(fn);
  return {
    object,
    fn,
    info,
    aliases: noAliases,
    // What takes the place of an `async` function, such as a stub, need not be one.
    invoke: isAsync ? alwaysPromising(invoke) : invoke,
    results: { isAsync, followers },
    overlaps: undefined,
    wrapper: undefined,
    chain: undefined,
    version: -1,
  };
}

/** The method for a value that `key` holds now. Classes, and functions in an array, are data. */
export function methodOf(object: AdvisedObject, key: Key, value: unknown): Method | undefined {
  if (!isFunction(value)) return undefined;
  const current = object.methods.get(key);
  let method = knownMethod(object, key, value);
  if (!method) {
    const isElement = Array.isArray(object.target) && /^\d/.test(String(key));
    if (key === "constructor" || isClass(value) || isElement) return undefined;
    const invoke = object.kind.invoker?.(object, key, value) ?? plainInvoker(value);
    method = createMethod(object, key, value, invoke);
  }
  if (current && current !== method) {
    // It keeps its wrapper in case it comes back, but not its chain, which `outdate` cannot reach.
    (object.replaced ??= new WeakMap()).set(current.fn, current);
    current.chain = undefined;
    current.version = -1;
  }
  object.methods.set(key, method);
  return method;
}

const plainInvoker = (fn: Callable): Step => (call) => applyFunction(fn, call.target, call.args);

/** The method under `key` whose function or wrapper `value` is. */
export function knownMethod(object: AdvisedObject, key: Key, value: Callable): Method | undefined {
  const current = object.methods.get(key);
  if (!current || current.fn === value) return current;
  return [methodOfWrapper.get(value), object.replaced?.get(value)]
    .find((method) => method?.object === object && method.info.method === key);
}

/** The first step of a method's calls, as of now. */
export function currentChain(method: Method): Step {
  const version = versionOf(method.object);
  if (method.version !== version) {
    method.chain = chainFor(method);
    method.version = version;
  }
  return method.chain!;
}

export function callOf({ info }: Method, target: unknown, args: unknown[]): Call {
  const { name, method, fn } = info;
  return { target: target as object, name, method, args, fn, event: undefined };
}

export function createWrapper(method: Method): Callable {
  const { object, fn, info } = method;
  const { target, proxy } = object;
  if (proxy !== target && method.results.isAsync) {
    method.results = { ...method.results, present: (value) => value === target ? proxy : value };
    method.version = -1;
  }

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    let { chain } = method;
    if (method.version !== versionOf(object)) {
      const isCurrent = object.methods.get(info.method) === method;
      // A spy that took this method's place calls through to it, in a call that is advised already.
      if (!isCurrent && this === target && this !== proxy) return Reflect.apply(fn, this, args);
      chain = isCurrent ? currentChain(method) : chainFor(method);
    }
    // Methods run on the target, so that `#private` members and built-ins work.
    const result = chain!(callOf(method, this === proxy ? target : this ?? target, args));
    return result === target ? proxy : result;
  }

  wrapper.prototype = fn.prototype;
  methodOfWrapper.set(wrapper, method);
  return likeFunction(fn, wrapper);
}
