// The wrapper that takes a method's place, so that its declared advice runs once however it is reached.
import {
  adviseAlone,
  type AdvisedCall,
  adviseLike,
  type DeclaredAdvice,
  infoOf,
  type Invoker,
} from "../../reach/internal.ts";
import {
  applyFunction,
  type Callable,
  isObject,
  type Key,
  likeFunction,
} from "../../core/values.ts";
import { sharedState } from "../../core/internal.ts";
import { classOf, type DecoratedClass, type WrappedMethod } from "./declarations.ts";
import { isWhole, requireSelection, settingsOf } from "./settings.ts";
import { callTracked, comesFromOverride } from "./super-calls.ts";

const byWrapper = /* @__PURE__ */ sharedState(
  "decorators.byWrapper",
  new WeakMap<object, WrappedMethod>(),
);

/** Those that single instances have, for the functions in their fields. */
const byInstance = /* @__PURE__ */ sharedState(
  "decorators.byInstance",
  new WeakMap<object, Map<Key, WrappedMethod>>(),
);

export const wrappedBy = (value: unknown): WrappedMethod | undefined =>
  byWrapper.get(value as object);

/** The method of `object` that a call of `key` meets first, and then those that it overrides. */
export function wrappedOn(
  object: object,
  key: Key,
  decorated: DecoratedClass = classOf(object),
): readonly WrappedMethod[] {
  const own = byInstance.get(object)?.get(key);
  const inherited = decorated.wrapped.get(key) ?? [];
  return own ? [own, ...inherited] : inherited;
}

/** Source that may call the method that it overrides: by `super`, or as a wrapper of one that does. */
const forwarding = /^(?:async )?function\b|super|\b(?:call|apply|bind)\b/;

/** `owner` is the instance whose field holds it: an arrow function is called with any `this`, or none. */
export function wrap(key: Key, original: Callable, owner?: object): WrappedMethod {
  const { wrapper } = {
    wrapper(this: unknown, ...args: unknown[]): unknown {
      const self = this ?? owner;
      const advised = takeHandOver(method, self) ? undefined : adviceFor(method, owner ?? self);
      return advised ? advised(self, args) : call(self, args);
    },
  };
  const text = Function.prototype.toString.call(original);
  const isField = !!owner;
  const call: AdvisedCall = isField || forwarding.test(text)
    ? (self, args) => callTracked(method, owner ?? self, self, args)
    : (self, args) => applyFunction(original, self, args);
  function unadvised(this: unknown, ...args: unknown[]): unknown {
    return call(this, args);
  }
  const method: WrappedMethod = {
    key,
    original,
    wrapper,
    text,
    isField,
    call,
    unadvised,
    advised: new WeakMap(),
  };
  likeFunction(original, wrapper);
  copyMetadata(original, wrapper);
  byWrapper.set(wrapper, method);
  if (owner) byInstance.set(owner, (byInstance.get(owner) ?? new Map()).set(key, method));
  return method;
}

/** The method inside the advice that a call on `self` has yet to run. Nothing, if it has run it all. */
function adviceFor(method: WrappedMethod, self: unknown): AdvisedCall | undefined {
  if (!isObject(self)) return adviceOfHolder(method, self);
  const decorated = classOf(self);
  const overrides = wrappedOn(self, method.key, decorated);
  const position = overrides.indexOf(method);
  if (position < 0) return adviceOfHolder(method, self);
  if (position > 0 && comesFromOverride(self, method.key)) return;
  const instance = decorated.dependsOnInstance && isWhole(self) ? self : undefined;
  return adviseLike(self, method.key, method.unadvised) ??
    method.advised.get(instance ?? decorated) ?? advise(method, decorated, instance);
}

/** For a detached, borrowed or `#private` method, whose `this` does not tell its advice. */
function adviceOfHolder(method: WrappedMethod, self: unknown): AdvisedCall {
  // Where its class is not known, it has only its own aspects, and takes its name from `this`.
  const decorated = classOf(method.holder ?? method.wrapper);
  return method.advised.get(decorated) ??
    advise(method, decorated, undefined, method.holder ? decorated : classOf(Object(self)));
}

/** Without `instance`, the result serves the whole class, so pointcuts are shown an empty instance. */
function advise(
  method: WrappedMethod,
  decorated: DecoratedClass,
  instance: object | undefined,
  named: DecoratedClass = decorated,
): AdvisedCall {
  const settings = { ...settingsOf(decorated, instance), name: settingsOf(named, instance).name };
  const { holder } = named;
  const target = instance ?? (typeof holder === "function" ? holder : Object.create(holder));
  checkMethodAspects(decorated, target, [settings]);
  const advised = adviseAlone(
    target,
    method.key,
    method.original,
    settings,
    method.call,
  );
  method.advised.set(instance ?? decorated, advised);
  return advised;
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
    const methods = () => labels.map((each) => infoOf(each, target, key, original));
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
export function invokerFor(method: WrappedMethod, target: object): Invoker {
  return (fn, self, args) => {
    if (fn === method.wrapper) return method.call(self, args);
    // A bound function or a spy stands in between, and may call the wrapper.
    method.advisedFor = isBound(fn, method) ? target : self;
    try {
      return applyFunction(fn, self, args);
    } finally {
      method.advisedFor = undefined;
    }
  };
}

/** True once for each call that `invokerFor` sent this way, so that a recursive call is advised anew. */
function takeHandOver(method: WrappedMethod, self: unknown): boolean {
  if (method.advisedFor === undefined || method.advisedFor !== self) return false;
  method.advisedFor = undefined;
  return true;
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
