import { isFunction, type Key, type Members } from "./values.ts";

/**
 * A proxy that shows its target as it is, except where a subclass says otherwise.
 *
 * The engine does not let a proxy differ from its own target on a frozen property. So this one
 * stands on an empty shadow, and copies a property there before the engine compares the two. A
 * subclass for a function adds the traps `apply` and `construct`.
 */
export abstract class Mirror implements ProxyHandler<object> {
  readonly target: Members;
  /** What users hold: the proxy, or something that inherits from it in its stead. */
  proxy: Members;

  constructor(target: object) {
    this.target = target as Members;
    this.proxy = new Proxy(shadowOf(target), this) as Members;
  }

  /** What a reader gets for a value of the target. */
  abstract show(key: Key, value: unknown): unknown;

  /** What the target gets for a value that is written. */
  store(_key: Key, value: unknown): unknown {
    return value;
  }

  get(_shadow: object, key: Key): unknown {
    return this.show(key, this.target[key]);
  }

  set(_shadow: object, key: Key, value: unknown, receiver: unknown): boolean {
    const holder = receiver === this.proxy ? this.target : receiver;
    return Reflect.set(this.target, key, this.store(key, value), holder);
  }

  has(shadow: object, key: Key): boolean {
    this.copy(shadow, key);
    return Reflect.has(this.target, key);
  }

  getOwnPropertyDescriptor(shadow: object, key: Key): PropertyDescriptor | undefined {
    return this.copy(shadow, key);
  }

  defineProperty(shadow: object, key: Key, descriptor: PropertyDescriptor): boolean {
    const { value } = descriptor;
    if (value) descriptor.value = this.store(key, value);
    const isDefined = Reflect.defineProperty(this.target, key, descriptor);
    // The engine would compare a function that is being defined with its wrapper.
    if (this.show(key, descriptor.value) === value) this.copy(shadow, key);
    return isDefined;
  }

  deleteProperty(shadow: object, key: Key): boolean {
    const isDeleted = Reflect.deleteProperty(this.target, key);
    this.copy(shadow, key);
    return isDeleted;
  }

  ownKeys(shadow: object): Key[] {
    this.isExtensible(shadow);
    return Reflect.ownKeys(this.target);
  }

  getPrototypeOf(): object | null {
    return Reflect.getPrototypeOf(this.target);
  }

  setPrototypeOf(_shadow: object, prototype: object | null): boolean {
    return Reflect.setPrototypeOf(this.target, prototype);
  }

  /** Once the target takes no new properties, the shadow has to be its exact copy. */
  isExtensible(shadow: object): boolean {
    if (Reflect.isExtensible(this.target)) return true;
    for (const key of [shadow, this.target].flatMap(Reflect.ownKeys)) this.copy(shadow, key);
    Reflect.setPrototypeOf(shadow, this.getPrototypeOf());
    Reflect.preventExtensions(shadow);
    return false;
  }

  preventExtensions(shadow: object): boolean {
    return Reflect.preventExtensions(this.target) && !this.isExtensible(shadow);
  }

  /** Brings one property of the shadow up to date, and returns it as it is shown. */
  copy(shadow: object, key: Key): PropertyDescriptor | undefined {
    const descriptor = Reflect.getOwnPropertyDescriptor(this.target, key);
    if (descriptor?.value) descriptor.value = this.show(key, descriptor.value);
    if (descriptor) Reflect.defineProperty(shadow, key, descriptor);
    else Reflect.deleteProperty(shadow, key);
    return descriptor;
  }
}

const inspect = /* @__PURE__ */ Symbol.for("nodejs.util.inspect.custom");

function shadowOf(target: object): object {
  // A bound function can be called and constructed, and has no fixed `prototype` of its own.
  const shadow = isFunction(target) ? function () {}.bind(null) : Array.isArray(target) ? [] : {};
  // `console.log` looks past the traps, at the shadow.
  (shadow as Members)[inspect] = () => target;
  return shadow;
}
