// A database client hands out another client for a transaction, as in `$transaction((tx) => …)`.
// A guard on a deep object must cover that one too.
import type { Step } from "../core/model.ts";
import { recordOf } from "../core/object.ts";
import {
  applyFunction,
  type Callable,
  isClass,
  isFunction,
  isObject,
  isPlainPromise,
  type Key,
  readSafely,
} from "../core/values.ts";
import { leadsToMethods, ordinaryMembersOf } from "./members.ts";

/** Gives the advised stand-in for `value`, if that is a client. */
type AdviseClient = (value: object) => object | undefined;

/**
 * The methods that give out such a client, to a callback or as their result. Those of other names
 * get their arguments as they are, since a function that is kept must stay itself.
 */
const handsOutClient =
  /[tT]ransaction|^(?:begin|savepoint|tx|txIf|task|taskIf|reserve|connection|\$extends|with[A-Z].*)$/;

/** Calls `fn`, and advises the clients that it hands out. Nothing, for a method that has none. */
export function invokerHandingOut(key: Key, fn: Callable, advise: AdviseClient): Step | undefined {
  if (!handsOutClient.test(String(key))) return undefined;
  const present = (value: unknown): unknown => isObject(value) && advise(value) || value;

  function invoke(fn: Callable, self: unknown, args: unknown[]): unknown {
    // With a callback, the result is the callback's own.
    if (!args.some(isCallback)) return presentResult(applyFunction(fn, self, args));
    const given = args.map((arg) => isCallback(arg) ? presentingArguments(arg, present) : arg);
    return applyFunction(fn, self, given);
  }

  function presentResult(result: unknown): unknown {
    if (isPlainPromise(result)) return result.then(presentResult);
    const shown = present(result);
    // Kysely returns a builder, whose `execute` takes the callback.
    const isBuilder = isFunction(readSafely(result, "execute")) && !readSafely(result, "then");
    if (shown !== result || !isBuilder || /^with/.test(String(key))) return shown;
    return new Proxy(result as object, {
      get(builder, name) {
        const member = Reflect.get(builder, name);
        if (!isFunction(member) || name === "constructor") return member;
        return (...args: unknown[]) => invoke(member, builder, args);
      },
    });
  }

  return ({ target, args }) => invoke(fn, target, args);
}

const isCallback = (value: unknown): value is Callable =>
  isFunction(value) && !isClass(value) && !recordOf(value);

const presentingArguments = (callback: Callable, present: (value: unknown) => unknown): Callable =>
  new Proxy(callback, { apply: (fn, self, args) => Reflect.apply(fn, self, args.map(present)) });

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
