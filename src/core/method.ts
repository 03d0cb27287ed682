import { announce, audienceOf } from "./announce.ts";
import { ADVICE_KINDS, PHASES } from "./entry.ts";
import { addLayer, observed, type Shape, type Step } from "./layer.ts";
import { type Candidate, type Match, matchesOf } from "./match.ts";
import { type Callable, type Members, tagOf } from "./values.ts";
import type { Weaver } from "./weaver.ts";

/** One function of an advised object, and the steps that its calls go through. */
export interface Method extends Candidate, Shape {
  readonly owner: Weaver;
  readonly fn: Callable;
  /** Left as it is, so that `new`, `instanceof` and `===` work, unless a pointcut names it. */
  readonly isClass: boolean;
  /** The function itself, with no advice. */
  readonly invoke: (args: unknown[], self: unknown) => unknown;
  wrapper?: Callable;
  /** The advice around `invoke`, kept until that advice changes. */
  chain?: Step;
  /** `chain` inside the call events; `undefined` where there is neither. */
  run?: Step;
  /** The version of the bus that `run` was made for. */
  version: number;
}

/** The method that each wrapper stands for. */
export const wrapped: WeakMap<object, Method> = /* @__PURE__ */ new WeakMap();

/** Stands for `this` in a call made with `new`. */
export const CONSTRUCT: object = {};

function isClass(key: string | symbol, fn: Callable): boolean {
  const prototype = Reflect.getOwnPropertyDescriptor(fn, "prototype");
  return key === "constructor" ||
    !!prototype && (!prototype.writable || Reflect.ownKeys(Object(prototype.value)).length > 1);
}

export function createMethod(owner: Weaver, key: string | symbol, fn: Callable): Method {
  const { target, proxy, name, tags, methodTags } = owner;
  const isConstructor = isClass(key, fn);
  // In place, an inherited method is looked up on each call, since a spy may replace it up there.
  const holder = proxy === target && !Object.hasOwn(target, key) && Object.getPrototypeOf(target);
  return {
    owner,
    fn,
    info: {
      target,
      name,
      method: key,
      fn: wrapped.get(fn)?.info.fn ?? fn,
      tags,
      methodTags: Object.hasOwn(methodTags, key) && methodTags[key] || [],
    },
    onlyByName: isConstructor || typeof key === "symbol" || key in Object.prototype ||
      key === "then" || key === "toJSON" || fn === (Function.prototype as unknown as Members)[key],
    isClass: isConstructor,
    isAsync: tagOf(fn) === "AsyncFunction",
    isAsyncGenerator: tagOf(fn) === "AsyncGeneratorFunction",
    verdicts: new WeakMap(),
    invoke(args, self): unknown {
      if (self === CONSTRUCT) return Reflect.construct(fn, args);
      const result = Reflect.apply(holder ? holder[key] : fn, self, args);
      return result === target ? proxy : result;
    },
    wrapper: undefined,
    chain: undefined,
    run: undefined,
    version: -1,
  };
}

export const adviceOf = (method: Method): Match[] =>
  matchesOf(method, method.owner.entries, ADVICE_KINDS);

export const listenersOf = (method: Method): Match[] =>
  matchesOf(method, [...method.owner.entries, ...method.owner.hub.entries], PHASES);

export function invalidate(method: Method): void {
  method.version = -1;
  method.run = method.chain = undefined;
}

export const isReplaced = (method: Method): boolean =>
  method.owner.methods.get(method.info.method) !== method;

/** Brings `method.run` up to date. */
export function plan(method: Method): void {
  const { hub, target, proxy } = method.owner;
  const advice = adviceOf(method);
  const listeners = listenersOf(method);
  let step: Step = (call, self) => method.invoke(call.args, self);
  // An async `return this` gives the proxy too, which takes one step that looks at the value.
  const needsLook = method.isAsync && proxy !== target &&
    !advice.some(({ entry, verdict }) => verdict === true && entry.handlers.slice(2).some(Boolean));
  if (needsLook) step = observed(step, method);
  step = method.chain ??= advice.reduceRight(
    (inner, match) => addLayer(inner, match, method),
    step,
  );
  method.run = audienceOf(method, hub, listeners).length
    ? announce(step, listeners, hub, method)
    : advice.length || needsLook
    ? step
    : undefined;
  method.version = hub.version;
  // Changes of advice no longer reach a replaced method, so it plans each call anew.
  if (isReplaced(method)) {
    method.version = -1;
    method.chain = undefined;
  }
}
