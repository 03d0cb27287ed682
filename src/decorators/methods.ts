// The wrapper that takes a method's place, so that its declared advice runs once however it is reached.
import {
  adviseAlone,
  adviseLike,
  type Applier,
  applyFunction,
  type Callable,
  type DeclaredAdvice,
  infoOf,
  isObject,
  type Key,
  likeFunction,
} from "../core/internal.ts";
import { classOf, type DecoratedClass, type WrappedMethod } from "./declarations.ts";
import { isWhole, requireSelection, settingsOf } from "./settings.ts";

const byWrapper = /* @__PURE__ */ new WeakMap<object, WrappedMethod>();

/** Those that single instances have, for the functions in their fields. */
const byInstance = /* @__PURE__ */ new WeakMap<object, Map<Key, WrappedMethod>>();

export const wrappedBy = (value: unknown): WrappedMethod | undefined =>
  byWrapper.get(value as object);

/** The method of `object` that a call of `key` meets first, and then those that it overrides. */
export function wrappedOn(object: object, key: Key): readonly WrappedMethod[] {
  const own = byInstance.get(object)?.get(key);
  const inherited = classOf(object).wrapped.get(key) ?? [];
  return own ? [own, ...inherited] : inherited;
}

/** `owner` is the instance whose field holds it: an arrow function is called with any `this`, or none. */
export function wrap(key: Key, original: Callable, owner?: object): WrappedMethod {
  // By class, or by instance where the settings depend on that.
  const advisedCalls = new WeakMap<object, ReturnType<typeof adviseAlone>>();

  function runAdvised(self: unknown, args: unknown[], member: object | undefined): unknown {
    const decorated = classOf(member ?? method.holder ?? wrapper);
    const instance = decorated.dependsOnInstance && member && isWhole(member) ? member : undefined;
    let advisedCall = advisedCalls.get(instance ?? decorated);
    if (!advisedCall) {
      advisedCall = advise(method, decorated, instance, self);
      advisedCalls.set(instance ?? decorated, advisedCall);
    }
    return advisedCall(self, args);
  }

  const { wrapper } = {
    wrapper(this: unknown, ...args: unknown[]): unknown {
      const self = this ?? owner;
      if (method.advisedFor !== undefined && method.advisedFor === self) {
        method.advisedFor = undefined;
        return applyFunction(original, self, args);
      }
      const object = owner ?? self;
      const overrides = isObject(object) ? wrappedOn(object, key) : [];
      const position = overrides.indexOf(method);
      // Detached, borrowed or `#private`: `this` says nothing of its advice.
      if (position < 0) return runAdvised(self, args, undefined);
      // Reached through `super`, from an override that has run all the advice.
      if (position > 0 && overrides.slice(0, position).some(({ mayPassOn }) => mayPassOn)) {
        return applyFunction(original, self, args);
      }
      const inPlace = adviseLike(object as object, key, original);
      return inPlace ? inPlace(self, args) : runAdvised(self, args, object as object);
    },
  };
  const mayPassOn = !!owner || forwarding.test(Function.prototype.toString.call(original));
  const method: WrappedMethod = { key, original, wrapper, mayPassOn };
  likeFunction(original, wrapper);
  copyMetadata(original, wrapper);
  byWrapper.set(wrapper, method);
  if (owner) byInstance.set(owner, (byInstance.get(owner) ?? new Map()).set(key, method));
  return method;
}

/** Source that may call the method that it overrides: by `super`, or as a wrapper around one that does. */
const forwarding = /^(?:async )?function\b|super|\b(?:call|apply|bind)\b/;

/** One result serves all instances of a class, so pointcuts are shown none of them. */
function advise(
  { key, original, wrapper }: WrappedMethod,
  decorated: DecoratedClass,
  instance: object | undefined,
  self: unknown,
): ReturnType<typeof adviseAlone> {
  const declared = settingsOf(decorated, instance);
  // A method whose class is not known has only its own aspects, and takes its name from `this`.
  const named = decorated.holder === wrapper ? classOf(Object(self)) : decorated;
  const settings = named === decorated ? declared : { ...declared, name: settingsOf(named).name };
  const { holder } = named;
  const target = instance ?? (typeof holder === "function" ? holder : Object.create(holder));
  checkMethodAspects(decorated, target, [settings]);
  return adviseAlone(target, key, original, settings);
}

/** Refuses an aspect on a method that its own pointcut leaves out, under each of these labels. */
export function checkMethodAspects(
  { declarations }: DecoratedClass,
  target: object,
  labels: Pick<DeclaredAdvice, "name" | "tags" | "methodTags">[],
): void {
  for (const declaration of declarations) {
    if (!declaration.wrapped) continue;
    const { key, original } = declaration.wrapped;
    const methods = () => labels.map((each) => infoOf({ ...each, target }, key, original));
    requireSelection(declaration, String(key), methods);
  }
}

/** Whether `fn` is the wrapper of `method`, or is bound to it: `bind` passes on the prototype. */
export const leadsTo = (fn: unknown, method: WrappedMethod | undefined): boolean =>
  !!method && (fn === method.wrapper || isBound(fn, method));

const isBound = (fn: unknown, { original }: WrappedMethod): boolean =>
  typeof fn === "function" && Object.getPrototypeOf(fn) === original &&
  fn.name === `bound ${original.name}`;

/** How `target`, which is advised and has run the declared advice, gets past the wrapper. */
export function applierFor(method: WrappedMethod, target: object): Applier {
  return (fn, self, args) => {
    if (fn === method.wrapper) return applyFunction(method.original, self, args);
    // A bound function or a spy stands in between, and may call the wrapper.
    method.advisedFor = isBound(fn, method) ? target : self;
    try {
      return applyFunction(fn, self, args);
    } finally {
      method.advisedFor = undefined;
    }
  };
}

/** What reflect-metadata adds to `Reflect`, where the program has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys?(target: object, member?: Key): unknown[];
  getOwnMetadata(key: unknown, target: object, member?: Key): unknown;
  defineMetadata(key: unknown, value: unknown, target: object, member?: Key): void;
}

/** Inheritance serves `getMetadata`, but some readers ask for own metadata. */
export function copyMetadata(from: object, to: object, member?: Key): void {
  const api = Reflect as unknown as MetadataApi;
  for (const key of api.getOwnMetadataKeys?.(from, member) ?? []) {
    api.defineMetadata(key, api.getOwnMetadata(key, from, member), to, member);
  }
}
