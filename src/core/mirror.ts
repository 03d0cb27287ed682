import { type Callable, isFunction, type Members } from "./values.ts";

type Key = string | symbol;

/**
 * A proxy that shows a target as it is, except for its functions, which `wrap` may replace.
 *
 * A proxy may not differ from its own target on a frozen property. So this one stands on an empty
 * shadow, and copies a property there only when the engine is about to compare the two.
 */
export class Mirror implements ProxyHandler<object> {
  declare readonly target: Members;
  declare proxy: Members;
  declare readonly wrap: (key: Key, fn: Callable) => unknown;
  /** Turns a function that `wrap` made back into the one that it stands for. */
  declare readonly unwrap: (key: Key, value: unknown) => unknown;

  constructor(target: object, wrap: Mirror["wrap"], unwrap: Mirror["unwrap"] = (_, fn) => fn) {
    this.target = target as Members;
    this.wrap = wrap;
    this.unwrap = unwrap;
    // A bound function can be called and constructed, and has no fixed `prototype` of its own.
    const shadow = isFunction(target) ? Object.bind(0) : Array.isArray(target) ? [] : {};
    // `console.log` looks past the traps, at the shadow.
    (shadow as Members)[Symbol.for("nodejs.util.inspect.custom")] = () => target;
    this.proxy = new Proxy(shadow, this) as Members;
  }

  /** The target in place of the proxy, so that `#private` members and built-ins work. */
  #inside<Value>(receiver: Value): Value {
    return receiver === this.proxy ? this.target as Value : receiver;
  }

  #copy(shadow: object, key: Key): PropertyDescriptor | undefined {
    const descriptor = Reflect.getOwnPropertyDescriptor(this.target, key);
    if (!descriptor) Reflect.deleteProperty(shadow, key);
    else if (!descriptor.configurable || !Object.isExtensible(this.target)) {
      if (isFunction(descriptor.value) && !descriptor.writable && !descriptor.configurable) {
        descriptor.value = this.wrap(key, descriptor.value);
      }
      Reflect.defineProperty(shadow, key, descriptor);
    }
    return descriptor;
  }

  get(_: object, key: Key, receiver: unknown): unknown {
    const value = receiver === this.proxy
      ? this.target[key]
      : Reflect.get(this.target, key, receiver);
    return typeof value === "function" ? this.wrap(key, value as Callable) : value;
  }

  set(_: object, key: Key, value: unknown, receiver: unknown): boolean {
    return Reflect.set(this.target, key, this.unwrap(key, value), this.#inside(receiver));
  }

  defineProperty(shadow: object, key: Key, descriptor: PropertyDescriptor): boolean {
    if (descriptor.value) descriptor.value = this.unwrap(key, descriptor.value);
    const defined = Reflect.defineProperty(this.target, key, descriptor);
    if (descriptor.configurable === false || Object.hasOwn(shadow, key)) this.#copy(shadow, key);
    return defined;
  }

  getOwnPropertyDescriptor(shadow: object, key: Key): PropertyDescriptor | undefined {
    return this.#copy(shadow, key);
  }

  deleteProperty(shadow: object, key: Key): boolean {
    return Reflect.deleteProperty(this.target, key) && Reflect.deleteProperty(shadow, key);
  }

  has(shadow: object, key: Key): boolean {
    return key in this.target || !!this.#copy(shadow, key);
  }

  ownKeys(shadow: object): Key[] {
    if (!Object.isExtensible(shadow)) this.isExtensible(shadow);
    return Reflect.ownKeys(this.target);
  }

  isExtensible(shadow: object): boolean {
    if (Object.isExtensible(this.target)) return true;
    for (const key of [shadow, this.target].flatMap(Reflect.ownKeys)) this.#copy(shadow, key);
    Reflect.setPrototypeOf(shadow, this.getPrototypeOf());
    return !Reflect.preventExtensions(shadow);
  }

  preventExtensions(shadow: object): boolean {
    return Reflect.preventExtensions(this.target) && !this.isExtensible(shadow);
  }

  getPrototypeOf(): object | null {
    return Reflect.getPrototypeOf(this.target);
  }

  setPrototypeOf(_: object, prototype: object | null): boolean {
    return Reflect.setPrototypeOf(this.target, prototype);
  }

  apply(_: object, self: unknown, args: unknown[]): unknown {
    const result = Reflect.apply(this.target as unknown as Callable, self, args);
    return result === this.target ? this.proxy : result;
  }

  construct(_: object, args: unknown[], newTarget: CallableFunction): object {
    return Reflect.construct(this.target as unknown as Callable, args, this.#inside(newTarget));
  }
}
