// The wrapper that stands in for a function, and starts each call on its plan.
import { sharedState } from "./copies.ts";
import {
  type Advised,
  dropPlan,
  isInPlace,
  type Method,
  registrationsOn,
  versionOf,
} from "./advised.ts";
import { alwaysPromising, planOf, verdictOn } from "./plan.ts";
import {
  type Callable,
  define,
  isAsyncFunction,
  isClass,
  isFunction,
  isObject,
  type Key,
  type Members,
  ownValue,
} from "./values.ts";
import { ensure, refuse } from "./refuse.ts";
import { type Callee, type Detour, detour, type RoutedCall, type Step } from "./step.ts";
import type { AspectOptions, MethodInfo } from "./types/aspect.ts";
import type { AnyFunction } from "./types/call.ts";

export const methodOfWrapper: WeakMap<object, Method> = /* @__PURE__ */ sharedState(
  "core.methodOfWrapper",
  new WeakMap(),
);

type Owner = Pick<AspectOptions, "tags" | "methodTags"> & { target: object; name: string };

/** The function as it was written, where `fn` is a wrapper. */
export const writtenAs = (fn: object): AnyFunction =>
  methodOfWrapper.get(fn)?.info.fn ?? fn as AnyFunction;

/** The weaver sets `runsAdvice`, which answers for a function that is no wrapper. */
export const wovenCode: { runsAdvice?: typeof runsAdvice } = /* @__PURE__ */ sharedState(
  "core.wovenCode",
  {},
);

/** Whether the function of `callee` runs advice of its own, as of now. */
export function runsAdvice(callee: Callee): boolean {
  const method = methodOfWrapper.get(callee.fn);
  if (!method) return wovenCode.runsAdvice?.(callee) ?? false;
  return registrationsOn(method.object).some((each) => each.isAdvice && verdictOn(each, method)) ||
    runsAdvice(method);
}

export function infoOf(owner: Owner, key: Key, fn: Callable): MethodInfo {
  const { target, name, tags = [], methodTags = {} } = owner;
  const ownTags = ownValue(methodTags, key) as string[] | undefined;
  return { target, name, method: key, fn: writtenAs(fn), tags, methodTags: ownTags ?? [] };
}

export function createMethod(object: Advised, key: Key, fn: Callable, invoke: Step): Method {
  return {
    object,
    fn,
    info: infoOf(object, key, fn),
    aliases: [],
    inner: object.parent && methodOfWrapper.get(fn),
    invoke,
    wrapper: undefined,
    plan: undefined,
    plannedAt: -1,
    earlier: undefined,
  };
}

/** The method for a value that `key` holds. Classes, and functions in an array, are data. */
export function methodOf(object: Advised, key: Key, value: unknown): Method | undefined {
  if (!isFunction(value)) return undefined;
  const known = methodBehind(object, key, value) ?? object.methods.get(key)?.earlier?.get(value);
  const isElement = Array.isArray(object.target) && /^\d/.test(String(key));
  if (!known && (key === "constructor" || isClass(value) || isElement)) return undefined;
  const method = known ?? createMethod(object, key, value, invoker(object, key, value));
  makeCurrent(method);
  return method;
}

/** The method whose function or wrapper `value` is. */
export function methodBehind(object: Advised, key: Key, value: Callable): Method | undefined {
  const current = object.methods.get(key);
  const method = current?.fn === value ? current : methodOfWrapper.get(value);
  return method?.object === object && method.info.method === key ? method : undefined;
}

/** One function for each key holds a plan, so that a replaced one is neither kept nor out of date. */
function makeCurrent(method: Method): void {
  const { methods } = method.object;
  const replaced = methods.get(method.info.method);
  if (replaced === method) return;
  methods.set(method.info.method, method);
  if (!replaced) return;
  dropPlan(replaced);
  method.earlier = (replaced.earlier ??= new WeakMap()).set(replaced.fn, replaced);
}

function invoker(object: Advised, key: Key, fn: Callable): Step {
  // In place, an inherited method is looked up on each call, since a spy may replace it up there.
  const inheritedFrom = isInPlace(object) && !Object.hasOwn(object.target, key)
    ? Reflect.getPrototypeOf(object.target) as Record<Key, Callable>
    : undefined;
  const apply = object.applierOf?.(key);
  const invoke: Step = (call) => {
    if (call[detour]) return takeDetour(call);
    const current = inheritedFrom ? inheritedFrom[key]! : fn;
    const { target, args } = call;
    if (apply) return apply(current, target, args);
    // As in `applyFunction`, whose frame would cost a deep recursion a tenth of its depth.
    if (args.length === 1) return callFunction.call(current, target, args[0]);
    if (args.length === 2) return callFunction.call(current, target, args[0], args[1]);
    return Reflect.apply(current, target, args);
  };
  // What takes the place of an `async` function need not be one.
  return isAsyncFunction(fn) ? alwaysPromising(invoke) : invoke;
}

// `fn.call` itself may be a method of the user's.
const callFunction = Function.prototype.call;

export function applyFunction(fn: Callable, self: unknown, args: unknown[]): unknown {
  // Engines turn this into a direct call, where the arguments are spelled out.
  if (args.length === 1) return callFunction.call(fn, self, args[0]);
  if (args.length === 2) return callFunction.call(fn, self, args[0], args[1]);
  return Reflect.apply(fn, self, args);
}

export function takeDetour(call: RoutedCall): unknown {
  const way = call[detour]!;
  if (!way.newTarget) return Reflect.apply(way.fn, way.self, call.args);
  return way.instance = Reflect.construct(way.fn, call.args, way.newTarget);
}

/** The first step of a method's calls, as of now. */
export function currentPlan(method: Method): Step {
  return method.plannedAt === versionOf(method.object) ? method.plan! : replan(method);
}

function replan(method: Method): Step {
  const { object, fn } = method;
  const isMember = method !== object.ownCall && method !== object.construction;
  if (isMember) makeCurrent(method);
  const isAsync = isAsyncFunction(fn) && method !== object.construction;
  const present = isAsync && isMember && !isInPlace(object)
    ? (value: unknown) => value === object.target ? object.proxy : value
    : undefined;
  method.plan = planOf(method, { isAsync, present });
  method.plannedAt = versionOf(object);
  return method.plan;
}

export function callOf({ info }: Method, target: unknown, args: unknown[]): RoutedCall {
  const { name, method, fn } = info;
  return { target: target as object, name, method, args, fn, event: undefined };
}

/** Runs the advice of `method` around another way of reaching it. */
export function callByDetour(
  method: Method,
  target: unknown,
  args: unknown[],
  way: Detour,
): unknown {
  const call = callOf(method, target, args);
  call[detour] = way;
  return currentPlan(method)(call);
}

export function construct(method: Method, args: unknown[], newTarget: unknown): object {
  const { object, fn, wrapper } = method;
  const isDirect = newTarget === wrapper || newTarget === object.proxy;
  const way: Detour = { fn, newTarget: isDirect ? fn : newTarget as Callable };
  return instanceFrom(callByDetour(method, object.target, args, way), way, fn.name);
}

/** Checks what the advice around a constructor has given. */
export function instanceFrom(instance: unknown, way: Detour, className = "a class"): object {
  if (instance instanceof Promise && instance !== way.instance) {
    instance.catch(() => {});
    refuse(
      `construct ${className}: new cannot wait for async advice. Leave it out of the pointcut`,
    );
  }
  ensure(isObject(instance), "an object from the advice around a constructor", instance);
  return instance;
}

/** The `this` that a method gets where it is called on the proxy, or on nothing. */
function receiverOf({ object, info: { fn } }: Method): Members {
  // On the target, these would call an advised function past its advice.
  const { call, apply, bind } = Function.prototype;
  return fn === call || fn === apply || fn === bind ? object.proxy : object.target;
}

export function createWrapper(method: Method): Callable {
  const { object, fn } = method;
  const { target, proxy } = object;
  const receiver = receiverOf(method);

  return likeFunction(fn, function (this: unknown, ...args: unknown[]): unknown {
    if (method.plannedAt !== versionOf(object)) {
      if (isCalledBySpy(method, this)) return Reflect.apply(fn, this, args);
      replan(method);
    }
    const self = this === proxy ? receiver : this ?? receiver;
    const result = method.plan!(callOf(method, self, args));
    return result === target ? proxy : result;
  });
}

/** A spy that took this method's place calls through to it, in a call that is advised already. */
function isCalledBySpy(method: Method, self: unknown): boolean {
  const { object, info } = method;
  return self === object.target && !isInPlace(object) && object.methods.get(info.method) !== method;
}

/** By inheritance a wrapper shows whether `fn` is async, and leads to its parameter names. */
export function likeFunction(fn: Callable, wrapper: Callable): Callable {
  define(wrapper, "name", fn.name);
  define(wrapper, "length", fn.length);
  return Object.setPrototypeOf(wrapper, fn);
}
