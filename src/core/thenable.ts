// Follows promises, other thenables and query builders, and keeps whatever else they offer.
import { hasEngineThen, isPromisePrototype } from "./engine-promise.ts";
import { Mirror } from "./mirror.ts";
import { followObservable, isFreshObservable } from "./observable.ts";
import { endsQuery, runningMethods } from "./query-builder.ts";
import type { Manner, Settle } from "./step.ts";
import type { Call } from "./types/call.ts";
import {
  type Callable,
  isFunction,
  isPromiseLike,
  isString,
  type Key,
  type Members,
} from "./values.ts";

/** For a promise that is followed only to present its value. */
export const ignoreEnd: Settle = () => {};

/**
 * The caller gets a new promise, so that an ignored rejection is reported exactly once. It awaits
 * rather than calls `then`, since Bun finds a stack's async callers only through `await`.
 */
export async function followPromise(
  promise: unknown,
  call: Call,
  settle: Settle,
  present?: Manner["present"],
): Promise<unknown> {
  let value;
  try {
    value = await promise;
  } catch (error) {
    await settle(call, false, error, true);
    throw error;
  }
  if (typeof value === "object" && settle !== ignoreEnd && isFreshObservable(value, call.target)) {
    value = followObservable(value, call, settle);
  } else {
    const pending = settle(call, true, value, true);
    if (isPromiseLike(pending)) await pending;
  }
  return present ? present(value) : value;
}

/** What is to happen once a thenable is started. */
interface Following {
  readonly call: Call;
  readonly settle: Settle;
  readonly present: Manner["present"];
  /** Follows what another method of the thenable returns. */
  readonly followOn: (result: unknown) => unknown;
}

/**
 * Follows a promise at once, and any other thenable, or a builder that leads to one, when the caller
 * runs it. What comes back has all the members of the original.
 */
export function followThenable(thenable: object, following: Following): unknown {
  if (!hasEngineThen(thenable)) return new ThenableMirror(thenable, following).proxy;
  const followed = followPromise(thenable, following.call, following.settle, following.present);
  if (!hasExtraMembers(thenable)) return followed;
  // A real promise that inherits the members, so that it can be awaited and followed as one.
  return Object.setPrototypeOf(followed, new ThenableMirror(thenable, following, followed).proxy);
}

function hasExtraMembers(promise: object): boolean {
  // Node keeps its async context under symbols on every promise. Those are no members.
  return !isPromisePrototype(Reflect.getPrototypeOf(promise)!) ||
    Reflect.ownKeys(promise).some((key) => isString(key) || isFunction((promise as Members)[key]));
}

const awaitingMethods: Key[] = ["then", "catch", "finally"];

/** Shows a thenable, and notices the call that starts it. */
class ThenableMirror extends Mirror {
  readonly #following: Following;
  /** Where the thenable is a real promise, and so is followed already. */
  readonly #followed: Promise<unknown> | undefined;
  /** The engine demands the same answer each time for a frozen method. */
  readonly #shown = new Map<Key, { fn: Callable; wrapper: Callable }>();

  constructor(thenable: object, following: Following, followed?: Promise<unknown>) {
    super(thenable);
    this.#following = following;
    this.#followed = followed;
  }

  override show(key: Key, value: unknown): unknown {
    const awaits = awaitingMethods.includes(key);
    if (!isFunction(value) || key === "constructor" || awaits && this.#followed) return value;
    const known = this.#shown.get(key);
    if (known?.fn === value) return known.wrapper;
    const wrapper = new Proxy(value, {
      apply: (fn, _self, args) => awaits ? this.#start()[key]!(...args) : this.#pass(key, fn, args),
    });
    this.#shown.set(key, { fn: value, wrapper });
    return wrapper;
  }

  /** Goes through the thenable's own `then` where it can, so that the caller gets its kind of promise. */
  #start(): Record<Key, Callable> {
    const { call, settle, present } = this.#following;
    const end = (outcome: unknown) => followPromise(outcome, call, settle, present);
    const thenable = this.target as unknown as Promise<unknown>;
    // The least of thenables has no `catch`, and its `then` may return nothing.
    const started = this.target.catch
      ? thenable.then(end, (error) => end(Promise.reject(error)))
      : end(thenable);
    return started as unknown as Record<Key, Callable>;
  }

  #pass(key: Key, fn: Callable, args: unknown[]): unknown {
    const { call, settle, followOn } = this.#following;
    let result;
    try {
      result = Reflect.apply(fn, this.target, args);
    } catch (error) {
      if (!this.#followed) settle(call, false, error, false);
      throw error;
    }
    if (result === this.target) return this.#followed ?? this.proxy;
    if (this.#followed) {
      // The caller goes on through something like `.json()`, and meets a failure there.
      if (isPromiseLike(result)) this.#followed.catch(() => {});
      return result;
    }
    // TypeORM starts a subquery from the query that it will be part of.
    const next = key === "subQuery" ? result : followOn(result);
    if (next === result && endsQuery(this.target, key)) {
      // Compiled SQL is no result, and holds the query's secrets.
      settle(call, true, runningMethods.includes(key) ? result : undefined, false);
    }
    return next;
  }
}
