// A lazy query is sent when it is awaited or executed, and a method may return a promise that has
// members of its own. Both come back with everything that they offer.
import {
  type AsyncScope,
  followResult,
  Mirror,
  recordOf,
  type ResultFollower,
  type ResultOptions,
  type Settle,
} from "../../core/internal.ts";
import type { Call } from "../../core/mod.ts";
import {
  type Callable,
  isFunction,
  isNativePromise,
  isPlainPromise,
  isPromiseLike,
  type Key,
} from "../../core/values.ts";
import { patchMethods } from "../patch.ts";
import { endsQuery, isQueryBuilder, runningMethods, startingMethods } from "./query-builder.ts";

/** Anything with a `then` of its own, which may start work: a knex or Prisma query, or Bluebird. */
export const thenables: ResultFollower = {
  is: (result, owner) =>
    isPromiseLike(result) && !isNativePromise(result) && !isNextInChain(result, owner),
  follow: followQuery,
  bind: bindQuery,
};

/** Only listeners wait for its query, since after-advice may add to it, such as a tenant's filter. */
export const queryBuilders: ResultFollower = {
  is: isQueryBuilder,
  follow: followQuery,
  bind: bindQuery,
  listenersOnly: true,
};

/** A native promise with more to it, such as that of a child process. Its work has begun. */
export const extendedPromises: ResultFollower = {
  is: (result) => isPromiseLike(result) && isNativePromise(result) && !isPlainPromise(result),
  follow(promise, end, call, options) {
    const settle: Settle = (_call, ok, value, canWait) => end(ok, value, canWait);
    const followed = followResult(promise, call, settle, { ...options, isAsync: true });
    const { proxy } = new QueryHandler(
      promise,
      { call, settle, options },
      followed as Promise<unknown>,
    );
    // A real promise that inherits the members, so that it can be awaited and followed as one.
    return Object.setPrototypeOf(followed, proxy);
  },
  bind: (promise) => promise,
};

/** A promise class that is advised in place could not work with a proxy of its own instance. */
function isNextInChain(result: object, owner: object | undefined): boolean {
  const prototype = Reflect.getPrototypeOf(result);
  return !!owner && prototype === Reflect.getPrototypeOf(owner) && !!recordOf(prototype);
}

/** The call that a query belongs to. */
interface Following {
  readonly call: Call;
  readonly settle: Settle;
  readonly options: ResultOptions;
}

function followQuery(
  ...[query, end, call, options]: Parameters<ResultFollower["follow"]>
): unknown {
  const settle: Settle = (_call, ok, value, canWait) => end(ok, value, canWait);
  return new QueryHandler(query, { call, settle, options }).proxy;
}

const awaitingMethods: Key[] = ["then", "catch", "finally"];

/** Shows a query, and notices the call that starts it. */
class QueryHandler extends Mirror {
  readonly #following: Following;
  /** Where the target is a native promise, and so is followed already. */
  readonly #followed: Promise<unknown> | undefined;
  /** Each wrapper that has been shown. The engine demands the same one each time for a frozen method. */
  readonly #shown: { key: Key; fn: Callable; wrapper: Callable }[] = [];

  constructor(query: object, following: Following, followed?: Promise<unknown>) {
    super(query);
    this.#following = following;
    this.#followed = followed;
  }

  override show(key: Key, value: unknown): unknown {
    const awaits = awaitingMethods.includes(key);
    if (!isFunction(value) || key === "constructor" || awaits && this.#followed) return value;
    const known = this.#shown.find((each) => each.key === key && each.fn === value);
    if (known) return known.wrapper;
    const wrapper = new Proxy(value, {
      apply: (fn, _self, args) => awaits ? this.#start()[key]!(...args) : this.#pass(key, fn, args),
    });
    this.#shown.push({ key, fn: value, wrapper });
    return wrapper;
  }

  /** A patch that is undone puts back the wrapper that it read. On the query, that would call itself. */
  override store(_key: Key, value: unknown): unknown {
    return this.#shown.find(({ wrapper }) => wrapper === value)?.fn ?? value;
  }

  /** Goes through the query's own `then` where it can, so that the caller gets its kind of promise. */
  #start(): Record<Key, Callable> {
    const { call, settle, options } = this.#following;
    const end = (outcome: unknown) =>
      followResult(outcome, call, settle, { ...options, isAsync: true });
    const query = this.target as unknown as Promise<unknown>;
    // The least of thenables has no `catch`, and its `then` may return nothing.
    const started = this.target.catch
      ? query.then(end, (error) => end(Promise.reject(error)))
      : end(query);
    return started as Record<Key, Callable>;
  }

  #pass(key: Key, fn: Callable, args: unknown[]): unknown {
    const { call, settle } = this.#following;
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
    if (key !== "subQuery" && this.#isUnfinished(result)) {
      // The caller goes on through `.exec()` or `for await`, and meets the outcome there.
      const options = { ...this.#following.options, isAsync: false, isListening: true };
      return followResult(result, call, settle, options);
    }
    if (endsQuery(this.target, key)) {
      // Compiled SQL is no result, and holds the query's secrets.
      settle(call, true, runningMethods.includes(key) ? result : undefined, false);
    }
    return result;
  }

  #isUnfinished(result: unknown): boolean {
    return typeof result === "object" && result !== null &&
      (isPromiseLike(result) || this.#following.options.followers!.some((each) => each.is(result)));
  }
}

/** Only its next run is in the scope, since a query may be kept and run again by others. */
function bindQuery(query: object, scope: AsyncScope): object {
  const restore = patchMethods(query, startingMethods, (method, self, args, key) => {
    restore();
    const asCaller = scope.captureCaller();
    // Before its callback, Bluebird's `catch` takes the classes of the errors to catch.
    const callbacks = args.map((arg, index) =>
      isFunction(arg) && (key === "then" || index === args.length - 1)
        ? new Proxy(arg, {
          apply: (fn, self, args) => asCaller(() => Reflect.apply(fn, self, args)),
        })
        : arg
    );
    return scope.run(() => Reflect.apply(method, self, callbacks));
  });
  return query;
}
