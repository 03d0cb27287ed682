// The core's own kind of target: an object behind a proxy, which gives wrappers for its functions.
import { createWrapper, knownMethod, methodOf } from "./method.ts";
import { Mirror } from "./mirror.ts";
import type { AdvisedObject, Method, TargetKind } from "./model.ts";
import { recordKey } from "./object.ts";
import { isOrdinaryMember } from "./pointcut.ts";
import { chainOf, define, isFunction, type Key, readSafely, refuse } from "./values.ts";

export function needsReach(what: string): never {
  refuse(`advise ${what} with "callweave/core". Import aspect from "callweave"`);
}

export const objects: TargetKind = {
  followers: [],
  standIn: (object) => new ObjectHandler(object).proxy,

  show(object, key, value) {
    const method = methodOf(object, key, value);
    if (!method) return value === object.target ? object.proxy : value;
    if (!method.wrapper) {
      method.wrapper = createWrapper(method);
      // `util.promisify` would take this form from the function, and so go round the advice.
      const custom = Symbol.for("nodejs.util.promisify.custom");
      if (custom in method.fn) {
        define(method.wrapper, custom, () => needsReach("a promisified form"));
      }
    }
    return method.wrapper;
  },

  methods: methodsOf,
};

export function* methodsOf(object: AdvisedObject, paths?: Key[][]): Generator<Method | undefined> {
  const { target } = object;
  const methodAt = (key: Key) => methodOf(object, key, readSafely(target, key));
  for (const path of paths ?? []) yield methodAt(path.at(-1)!);
  const members = membersOf(chainOf(target));
  for (const [key, { get }] of members) if (!get) yield methodAt(key);
  for (const [key, { get }] of paths ? members : []) {
    if (get && isOrdinaryMember(key, key)) yield methodAt(key);
  }
}

/** The properties that a chain of prototypes gives, found without running a getter. */
export function membersOf(chain: object[]): Map<Key, PropertyDescriptor> {
  const members = new Map<Key, PropertyDescriptor>();
  for (const holder of chain.reverse()) {
    for (const key of Reflect.ownKeys(holder)) {
      members.set(key, Reflect.getOwnPropertyDescriptor(holder, key) ?? {});
    }
  }
  return members;
}

/** The links of the class system, which must keep their identity. */
export const structuralKeys: Key[] = ["constructor", "prototype", "__proto__"];

export class ObjectHandler extends Mirror {
  readonly object: AdvisedObject;

  constructor(object: AdvisedObject) {
    super(object.target);
    this.object = object;
    // V8 looks the trap up on every read, and finds an own property sooner.
    this.get = ObjectHandler.prototype.get;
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
    return structuralKeys.includes(key) ? value : this.object.kind.show(this.object, key, value);
  }

  /** A spy puts back the wrapper that it read from the proxy. The target gets its function again. */
  override store(key: Key, value: unknown): unknown {
    return isFunction(value) && knownMethod(this.object, key, value)?.fn || value;
  }
}
