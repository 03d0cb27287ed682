// The core's proxy, extended to targets that are functions, and to methods that have properties.
import { createWrapper, methodOf, methodOfWrapper } from "../core/method.ts";
import { Mirror } from "../core/mirror.ts";
import type { AdvisedObject, Method, TargetKind } from "../core/model.ts";
import { methodsOf, ObjectHandler, structuralKeys } from "../core/proxy.ts";
import { type Callable, isObject, type Key, type Members, readSafely } from "../core/values.ts";
import { followers } from "../support/lazy/mod.ts";
import {
  addOwnCalls,
  callItself,
  constructionOf,
  invokerOfBuiltIn,
  isPromisifiedKey,
  ownCallOf,
  plainWrapperOf,
  promisifiedForm,
} from "./functions.ts";
import { construct } from "./invocation.ts";
import { isPlainFunction, makesUpMembers } from "./members.ts";

/** A kind whose objects may hold other advised objects. */
export interface ProxyKind extends TargetKind {
  /** The advised object that stands for what `key` holds, if that is not plain data. */
  nestedIn?(object: AdvisedObject, key: Key, value: object): AdvisedObject | undefined;
  /** The one that was last read under `key`. */
  lastNested?(key: Key): AdvisedObject | undefined;
}

export const proxyKind: ProxyKind = {
  followers,
  invoker: invokerOfBuiltIn,

  standIn(object) {
    addOwnCalls(object);
    const handler = new TargetHandler(object);
    if (isPlainFunction(object.target)) handler.proxy = plainWrapperOf(object, handler.proxy);
    return handler.proxy;
  },

  show,
  remedy,

  *methods(object, paths) {
    yield ownCallOf(object);
    if (constructionOf(object)?.fn.prototype) yield constructionOf(object);
    yield* methodsOf(object, paths);
  },
};

export function show(object: AdvisedObject, key: Key, value: unknown): unknown {
  const method = methodOf(object, key, value);
  if (method) return wrapperOf(method);
  return value === object.target ? object.proxy : value;
}

export function remedy({ target, kind }: AdvisedObject, name: string): string | undefined {
  const [first, second] = name.split(".");
  if (name === "constructor") return "To advise new, give the class to aspect()";
  if (second && isObject(readSafely(target, first!)) && !(kind as ProxyKind).nestedIn) {
    return "Give aspect() the option deep to reach nested objects";
  }
}

export function wrapperOf(method: Method): Callable {
  if (!method.wrapper) {
    const { fn } = method;
    method.wrapper = createWrapper(method);
    // A plain function is faster, but only a proxy keeps a spy's count or a `prototype` live.
    if (
      Reflect.ownKeys(fn).some((key) => key !== "name" && key !== "length") || makesUpMembers(fn)
    ) {
      method.wrapper = new MethodHandler(method).proxy as Members & Callable;
      methodOfWrapper.proxies.set(method.wrapper, method);
    }
  }
  return method.wrapper;
}

class TargetHandler extends ObjectHandler {
  override show(key: Key, value: unknown): unknown {
    const ownCall = isPromisifiedKey(key) && ownCallOf(this.object);
    return ownCall ? promisifiedForm(ownCall, value) : super.show(key, value);
  }

  override store(key: Key, value: unknown): unknown {
    const nested = (this.object.kind as ProxyKind).lastNested?.(key);
    return nested && nested.proxy === value ? nested.target : super.store(key, value);
  }

  apply(_shadow: object, self: unknown, args: unknown[]): unknown {
    const ownCall = ownCallOf(this.object);
    const result = ownCall
      ? callItself(ownCall, self, args)
      : Reflect.apply(this.target as Members & Callable, self, args);
    return result === this.target ? this.proxy : result;
  }

  construct(_shadow: object, args: unknown[], newTarget: object): object {
    return construct(constructionOf(this.object)!, args, newTarget);
  }
}

/** Stands for a method that has properties. */
class MethodHandler extends Mirror {
  readonly #method: Method;
  readonly #plain: Callable;

  constructor(method: Method) {
    super(method.fn);
    this.#method = method;
    this.#plain = method.wrapper!;
  }

  override show(key: Key, value: unknown): unknown {
    const { object, info, fn } = this.#method;
    if (isPromisifiedKey(key)) return promisifiedForm(this.#method, value);
    if (value === fn) return this.proxy;
    const nested = (object.kind as ProxyKind).nestedIn?.(object, info.method, fn);
    return nested && !structuralKeys.includes(key) ? nested.kind.show(nested, key, value) : value;
  }

  apply(_shadow: object, self: unknown, args: unknown[]): unknown {
    return Reflect.apply(this.#plain, self, args);
  }

  construct(_shadow: object, args: unknown[], newTarget: object): object {
    return construct(this.#method, args, newTarget);
  }
}
