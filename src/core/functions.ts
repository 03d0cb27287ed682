// A function as the target: its own call and `new` are advised as its methods are.
import { type Advised, type Method } from "./advised.ts";
import { hasMethods } from "./members.ts";
import {
  applyFunction,
  callByDetour,
  callOf,
  construct,
  createMethod,
  currentPlan,
  infoOf,
  likeFunction,
  methodOfWrapper,
  takeDetour,
} from "./method.ts";
import { namedOnly } from "./pointcut.ts";
import { detour } from "./step.ts";
import { isClass, isFunction, isString, type Key, type Members, readSafely } from "./values.ts";

const standardKeys: Key[] = ["length", "name", "prototype", "arguments", "caller"];

/** Whether `value` is a function with nothing more to it, for which a plain wrapper can stand. */
export const isPlainFunction = (value: object): boolean =>
  isFunction(value) && !isClass(value) && !hasMethods(value) &&
  Reflect.ownKeys(value).every((key) => standardKeys.includes(key));

/** Without the mark that `bind` adds, which would hide the function from a glob. */
export function nameOf(fn: unknown): string {
  const name = readSafely(fn, "name");
  return isString(name) ? name.replace(/^(?:bound )+/, "") : "";
}

export function addOwnCalls(object: Advised): void {
  const fn = object.target;
  if (!isFunction(fn)) return;
  object.construction = createMethod(object, "constructor", fn, takeDetour);
  if (isClass(fn)) return;

  const givenName = object.name.slice(object.name.lastIndexOf(".") + 1);
  const name = nameOf(fn) || givenName;
  const ownCall = createMethod(
    object,
    name,
    fn,
    (call) => call[detour] ? takeDetour(call) : applyFunction(fn, undefined, call.args),
  );
  // A minifier may have changed the function's own name.
  if (givenName !== name) ownCall.aliases.push(infoOf(object, givenName, fn));
  const names = [ownCall.info, ...ownCall.aliases];
  if (hasMethods(fn)) names.forEach((info) => namedOnly.add(info));
  // `new` runs the same body, so it must not be a way round a guard.
  object.construction.aliases.push(...names);
  object.ownCall = ownCall;
}

export function callItself(ownCall: Method, self: unknown, args: unknown[]): unknown {
  const { fn } = ownCall;
  if (self !== undefined) return callByDetour(ownCall, self ?? fn, args, { fn, self });
  return currentPlan(ownCall)(callOf(ownCall, fn, args));
}

/** Calling a plain function is much cheaper than calling a proxy. It inherits all else from one. */
export function plainWrapperOf(object: Advised, mirror: object): Members {
  const ownCall = object.ownCall!;
  const { fn } = ownCall;
  let prototype: unknown = fn.prototype;

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (new.target) return constructWithSamePrototype(args, new.target);
    const result = callItself(ownCall, this, args);
    return result === fn ? wrapper : result;
  }

  /** A function cannot inherit its `prototype`, and either of the two may have got another. */
  function constructWithSamePrototype(args: unknown[], newTarget: unknown): object {
    if (wrapper.prototype !== prototype) fn.prototype = wrapper.prototype;
    prototype = wrapper.prototype = fn.prototype;
    return construct(object.construction!, args, newTarget);
  }

  wrapper.prototype = prototype;
  methodOfWrapper.set(wrapper, ownCall);
  return Object.setPrototypeOf(likeFunction(fn, wrapper), mirror);
}
