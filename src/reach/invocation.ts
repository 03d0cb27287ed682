// Some calls reach their function in a way of their own: by `new`, through another form of the
// function, or in a woven closure. Such a call carries that way with it, through all its advice.
import { callOf, createMethod, currentChain } from "../core/method.ts";
import type { Call } from "../core/mod.ts";
import type { Method, ResultOptions, Step } from "../core/model.ts";
import { type Callable, ensure, isObject, refuse } from "../core/values.ts";

export interface Invocation {
  readonly fn: Callable;
  readonly self?: unknown;
  /** Set for `new`. */
  readonly newTarget?: Callable | undefined;
  /** What `new` last made. */
  instance?: unknown;
  /** What a woven function is, if it cannot refer to itself. Then `fn` is made anew for each call. */
  readonly enclosed?: "function" | "member" | undefined;
}

/** A symbol, so that the copies which `proceed` makes keep it. */
export const invocation: unique symbol = /* @__PURE__ */ Symbol.for("callweave.invocation");

export interface InvokedCall extends Call {
  [invocation]?: Invocation;
}

/** The last step of a call that has an invocation. */
export const invoke: Step = (call: InvokedCall) => {
  const way = call[invocation]!;
  if (!way.newTarget) return Reflect.apply(way.fn, way.self, call.args);
  return way.instance = Reflect.construct(way.fn, call.args, way.newTarget);
};

/** An instance is finished when `new` returns, even if it has a `then`. */
export const constructorResults: ResultOptions = { isAsync: false, followers: undefined };

/** For each method, the same again with another last step: for calls, and for `new`. */
const variants = /* @__PURE__ */ new WeakMap<Method, Method[]>();

/** Runs the advice of `method` around another way of reaching it. */
export function callVia(
  method: Method,
  target: unknown,
  args: unknown[],
  way: Invocation,
): unknown {
  if (!variants.has(method)) {
    const { object, info, fn, aliases, overlaps } = method;
    const called = { ...createMethod(object, info.method, fn, invoke), info, aliases, overlaps };
    variants.set(method, [called, { ...called, invoke, results: constructorResults }]);
  }
  const call: InvokedCall = callOf(method, target, args);
  call[invocation] = way;
  return currentChain(variants.get(method)![way.newTarget ? 1 : 0]!)(call);
}

export function construct(method: Method, args: unknown[], newTarget: unknown): object {
  const { object, fn, wrapper } = method;
  const isDirect = newTarget === wrapper || newTarget === object.proxy;
  const way: Invocation = { fn, newTarget: isDirect ? fn : newTarget as Callable };
  return instanceFrom(callVia(method, object.target, args, way), way, fn.name);
}

/** Checks what the advice around a constructor has given. */
export function instanceFrom(instance: unknown, way: Invocation, className = "a class"): object {
  if (instance instanceof Promise && instance !== way.instance) {
    instance.catch(() => {});
    refuse(
      `construct ${className}: new cannot wait for async advice. Leave it out of the pointcut`,
    );
  }
  ensure(isObject(instance), "an object from the advice around a constructor", instance);
  return instance;
}

/** The function whose source text a call runs. `call.fn` is not: woven closures share one. */
export const bodyOf = (call: InvokedCall): object => call[invocation]?.fn ?? call.fn;

/** With `call.target`, the same for all calls of one closure. Nothing, where there is no telling. */
export function closureOf(call: InvokedCall): object | undefined {
  const way = call[invocation];
  if (!way?.enclosed) return bodyOf(call);
  // An object has a member once. Sloppy code that is called on nothing gets the global object.
  const isOnOwner = way.enclosed === "member" && isObject(way.self) && way.self !== globalThis;
  return isOnOwner ? call.fn : undefined;
}
