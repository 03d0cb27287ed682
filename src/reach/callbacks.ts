// A database client hands out another client for a transaction, as in `$transaction((tx) => …)`.
// A guard on a deep object must cover that one too.
import type { Step } from "../core/model.ts";
import { recordOf } from "../core/object.ts";
import {
  applyFunction,
  type Callable,
  isClass,
  isFunction,
  isNativePromise,
  isObject,
  type Key,
  readSafely,
} from "../core/values.ts";
import { leadsToMethods, ordinaryMembersOf } from "./members.ts";

/** Gives the advised stand-in for `value`, if that is a client. */
type AdviseClient = (value: object) => object | undefined;

/** The methods that return such a client, or a builder that leads to one, as Kysely's does. */
const returnsClient = /^(?:(?:start|begin)?transaction|connection|\$extends)$/i;

/** One stand-in for each callback, so that `off` finds the listener that `on` was given. */
const standIns = /* @__PURE__ */ new WeakMap<object, WeakMap<object, Callable>>();

/** Calls `fn`, and advises the clients that it gives to a callback or returns. */
export function invokerHandingOut(key: Key, fn: Callable, advise: AdviseClient): Step {
  const present = (value: unknown): unknown => isObject(value) && advise(value) || value;

  function invoke(fn: Callable, self: unknown, args: unknown[]): unknown {
    if (!args.some(isFunction)) return applyFunction(fn, self, args);
    const known = standIns.get(Object(self)) ?? new WeakMap<object, Callable>();
    standIns.set(Object(self), known);
    return applyFunction(
      fn,
      self,
      args.map((arg) => {
        if (!isFunction(arg) || isClass(arg) || recordOf(arg)) return arg;
        if (!known.has(arg)) known.set(arg, presentingArguments(arg, present));
        return known.get(arg);
      }),
    );
  }

  function presentResult(result: unknown): unknown {
    if (isNativePromise(result)) return result.then(presentResult);
    const shown = present(result);
    if (shown !== result || !isFunction(readSafely(result, "execute"))) return shown;
    return new Proxy(result as object, {
      get(builder, name) {
        const member = Reflect.get(builder, name);
        if (!isFunction(member) || name === "constructor") return member;
        return (...args: unknown[]) => follow(invoke(member, builder, args), args);
      },
    });
  }

  // With a callback, the result is the callback's own.
  const follow = (result: unknown, args: unknown[]): unknown =>
    args.some(isFunction) ? result : presentResult(result);

  return returnsClient.test(String(key))
    ? ({ target, args }) => follow(invoke(fn, target, args), args)
    : ({ target, args }) => invoke(fn, target, args);
}

function presentingArguments(callback: Callable, present: (value: unknown) => unknown): Callable {
  return new Proxy(callback, {
    apply: (fn, self, args) => Reflect.apply(fn, self, args.map(present)),
    // Some libraries send a callback's source elsewhere, and a proxy has none.
    get: (fn, key) => key === "toString" ? () => fn.toString() : Reflect.get(fn, key),
  });
}

const keysOfClients = /* @__PURE__ */ new WeakMap<object, Key[]>();

/** Whether `value` has most of the public methods and nested objects that `client` has. */
export function isSameKindOfClient(value: object, client: object): boolean {
  if (value === client) return true;
  // A query builder shares many methods with its client, and has a `then`.
  if (Array.isArray(value) || recordOf(value) || readSafely(value, "then")) return false;
  const isCallable = (member: unknown): boolean => isObject(member) && leadsToMethods(member);
  if (!keysOfClients.has(client)) {
    const members = ordinaryMembersOf(client)
      .filter(({ key, value }) => !String(key).startsWith("_") && isCallable(value));
    keysOfClients.set(client, members.map(({ key }) => key));
  }
  const keys = keysOfClients.get(client)!;
  // A client for a transaction lacks the ways to connect and to begin one.
  return keys.filter((key) => isCallable(readSafely(value, key))).length * 2 >=
    Math.max(keys.length, 1);
}
