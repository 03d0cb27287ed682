// What is read from an advised object: wrappers for its functions, and with `deep` more proxies.
import {
  type Advised,
  completedBy,
  createAdvised,
  type Method,
  prepare,
  recordKey,
} from "./advised.ts";
import { addOwnCalls, callItself, isPlainFunction, plainWrapperOf } from "./functions.ts";
import { leadsToMethods, makesUpMembers } from "./members.ts";
import { construct, createWrapper, methodBehind, methodOf, methodOfWrapper } from "./method.ts";
import { Mirror } from "./mirror.ts";
import { isPromisifiedKey, promisifiedForm } from "./promisified.ts";
import { type Callable, isFunction, isObject, isString, type Key, type Members } from "./values.ts";

/** The links of the class system, which must keep their identity. */
const structuralKeys: Key[] = ["constructor", "prototype", "__proto__"];

export function addProxy(object: Advised): void {
  const mirror = new ObjectMirror(object);
  if (isPlainFunction(object.target)) mirror.proxy = plainWrapperOf(object, mirror.proxy);
  object.proxy = mirror.proxy;
}

/** What a reader of `object` gets for a value that its target holds. */
export function show(object: Advised, key: Key, value: unknown): unknown {
  if (!isObject(value) || structuralKeys.includes(key)) return value;
  const method = methodOf(object, key, value);
  return method ? wrapperOf(method) : nestedIn(object, key, value)?.proxy ?? value;
}

export function wrapperOf(method: Method): Callable {
  if (!method.wrapper) {
    const { fn } = method;
    const plain = createWrapper(method);
    // A plain function is faster, but only a proxy keeps a spy's count or a `prototype` live.
    const hasProperties = Reflect.ownKeys(fn).some((key) => key !== "name" && key !== "length");
    method.wrapper = hasProperties || makesUpMembers(fn)
      ? new MethodMirror(method, plain).proxy as Members & Callable
      : plain;
    methodOfWrapper.set(method.wrapper, method);
  }
  return method.wrapper;
}

/** The advised object for a value that `key` holds: one further up, or with `deep` a nested one. */
export function nestedIn(object: Advised, key: Key, value: object): Advised | undefined {
  const { nested, name, hub, tags } = object;
  const known = nested?.get(key);
  if (known?.target === value) return known;
  for (let above: Advised | undefined = object; above; above = above.parent) {
    if (above.target === value) return above;
  }
  if (!nested || !isString(key) || structuralKeys.includes(key) || !leadsToMethods(value)) return;

  const options = completedBy(value, { tags });
  const child = createAdvised(value, `${name}.${key}`, hub, { ...options, deep: true }, object);
  options[prepare]?.(child);
  child.path = known?.path ?? { name: child.name, registrations: new Set() };
  for (const [key, below] of known?.nested ?? []) child.nested!.set(key, below);
  nested.set(key, child);
  // A function with methods of its own is both: a method here, and a nested object.
  const method = methodOf(object, key, value);
  if (method) {
    child.proxy = wrapperOf(method) as Members & Callable;
  } else {
    addOwnCalls(child);
    addProxy(child);
  }
  return child;
}

/** Stands for an advised object. */
class ObjectMirror extends Mirror {
  readonly object: Advised;

  constructor(object: Advised) {
    super(object.target);
    this.object = object;
    // V8 looks the trap up on every read, and finds an own property sooner.
    this.get = ObjectMirror.prototype.get;
  }

  override get(_shadow: object, key: Key): unknown {
    if (key === recordKey) return this.object;
    const value = this.target[key];
    if (isFunction(value)) {
      const method = this.object.methods.get(key);
      if (method?.fn === value && method.wrapper) return method.wrapper;
    }
    return this.show(key, value);
  }

  override show(key: Key, value: unknown): unknown {
    const { ownCall } = this.object;
    if (ownCall && isPromisifiedKey(key)) return promisifiedForm(ownCall, value);
    return show(this.object, key, value);
  }

  /** A spy puts back what it read from the proxy. The target gets its own value again. */
  override store(key: Key, value: unknown): unknown {
    const nested = this.object.nested?.get(key);
    if (nested && nested.proxy === value) return nested.target;
    return isFunction(value) && methodBehind(this.object, key, value)?.fn || value;
  }

  override apply(shadow: object, self: unknown, args: unknown[]): unknown {
    const { ownCall } = this.object;
    const result = ownCall ? callItself(ownCall, self, args) : super.apply(shadow, self, args);
    return result === this.target ? this.proxy : result;
  }

  override construct(_shadow: object, args: unknown[], newTarget: object): object {
    return construct(this.object.construction!, args, newTarget);
  }
}

/** Stands for a method that has properties. */
class MethodMirror extends Mirror {
  readonly method: Method;
  readonly plain: Callable;

  constructor(method: Method, plain: Callable) {
    super(method.fn);
    this.method = method;
    this.plain = plain;
  }

  override show(key: Key, value: unknown): unknown {
    const { object, info, fn } = this.method;
    if (isPromisifiedKey(key)) return promisifiedForm(this.method, value);
    if (value === fn) return this.proxy;
    const members = object.nested && nestedIn(object, info.method, fn);
    return members ? show(members, key, value) : value;
  }

  override apply(_shadow: object, self: unknown, args: unknown[]): unknown {
    return Reflect.apply(this.plain, self, args);
  }

  override construct(_shadow: object, args: unknown[], newTarget: object): object {
    return construct(this.method, args, newTarget);
  }
}
