import * as v from "valibot";
import type { Call } from "../../core/mod.ts";
import {
  checkAspectOptions,
  limit,
  maxTimerMs,
  type Placement,
  refusal,
  satisfying,
  wholeNumber,
} from "../../support/options/mod.ts";
import { isMap } from "./plain-data.ts";

/** A store outside the process, such as a Keyv. */
export interface CacheStore {
  /** Returns the stored text, or nothing. */
  get(key: string): unknown;
  /** Stores the text. Returning `false` means failure. */
  set(key: string, text: string, ttlMs?: number): unknown;
  /** Used when an eviction cannot write, as on a full Redis. */
  delete?(key: string): unknown;
  /** Reports errors. A write that overlaps one counts as failed. */
  on?(event: "error", listener: (error: unknown) => void): unknown;
}

/**
 * The options of `cached`. `pointcut` is required, unless the cache is on one function or method.
 */
export interface CachedOptions extends Placement {
  /**
   * The label, and the key prefix in a store. Caches with the same name and store share evictions.
   * Default: `"cached"`.
   */
  readonly name?: string;
  /** Default: 1,000,000, so that guards run before a hit. */
  readonly order?: number;
  /**
   * Where results are kept. Default: a new `Map`. A {@link CacheStore} works only for `async`
   * methods, and holds only plain data, as unencrypted JSON.
   *
   * @remarks The keys in a `CacheStore` are SHA-256 digests. A result there may have 10 million
   * characters and nest 100 deep.
   */
  readonly store?: CacheStore | Map<string, unknown>;
  /**
   * Returns the call's key. Anything but plain data throws. Default: all arguments.
   *
   * @remarks Plain data is primitives other than symbols, and plain objects, arrays, Maps, Sets,
   * Dates, URLs, RegExps and bytes. Other objects may have hidden state. The order of fields
   * counts, and all AbortSignals are equal. A call whose key nests over 100 deep or has over
   * 100,000 characters runs uncached.
   */
  readonly key?: (call: Call) => unknown;
  /**
   * Calls for which it returns equal values, such as a tenant id, share results across instances
   * and processes. Default: each instance has its own.
   *
   * @remarks With a scope, a method is identified by its object's name, its own name and its source
   * text, so a changed method does not read the old one's results. Some woven functions, such as an
   * anonymous default export, cannot be cached without a scope.
   */
  readonly scope?: (call: Call) => unknown;
  /** Whether each `actor` has separate results. Default: `true`. */
  readonly perActor?: boolean;
  /**
   * The other context fields that results depend on. Default: all except `requestId`, `delivery`,
   * `auditing`, and a request's `method`, `url`, `ip` and `userAgent`.
   *
   * @remarks If such a field is not plain data, the call runs uncached. So does a call whose
   * arguments, context or scope change while it runs.
   */
  readonly context?: readonly string[];
  /**
   * Methods whose result depends only on the record whose id is their first argument, or the start
   * of their `key`. Evicting another id keeps these results. Default: none.
   */
  readonly byId?: string | readonly string[];
  /**
   * Returns `true` for a result that must not be cached. Default: an `Error`, or an object with
   * `ok: false`, `success: false`, `error` or `errors`.
   */
  readonly unless?: (result: unknown, call: Call) => boolean;
  /**
   * Copies a class instance in a result, for a `Map` store. By default such results are not cached.
   *
   * @remarks It may return an immutable object as it is. If it returns nothing, the result is not
   * cached.
   */
  readonly clone?: (instance: object) => unknown;
  /** How long a result is served, or `Infinity`. Default: 60,000. */
  readonly ttlMs?: number;
  /** How many results are kept in memory. The least recently used goes first. Default: 1,000. */
  readonly maxEntries?: number;
  /**
   * How long a call waits for the store. Default: 1,000.
   *
   * @remarks After a timeout, reads bypass the store for five seconds.
   */
  readonly timeoutMs?: number;
  /** How long a call waits for an equal one that is running. Default: 30,000. */
  readonly maxWaitMs?: number;
  /**
   * Gets store failures and calls that could not be cached. The call still runs. Default:
   * `console.error`.
   *
   * @remarks The default prints each message at most once a minute.
   */
  readonly onError?: (error: Error) => unknown;
}

/** The options of `cache.evict`. */
export interface EvictOptions extends Placement {
  /** Default: 999,999, so that a refused call evicts nothing. */
  readonly order?: number;
  /** Throws at set-up if the pointcut selects nothing. Default: `true`. */
  readonly required?: boolean;
  /**
   * Returns the id or ids that the call changes, so that `byId` results for other ids are kept.
   * Default: drop everything.
   *
   * @remarks An id is a string or a number. Any other value drops everything.
   */
  readonly key?: (call: Call) => unknown;
}

const isStore = (store: CacheStore): boolean =>
  typeof store?.get === "function" && typeof store.set === "function";

const areNames = (names: unknown): boolean =>
  [names].flat().every((name) => typeof name === "string" && !/[*.]/.test(name));

/** Its `set` takes options in the third place, and so would ignore the time to live. */
const isRedisClient = (store: object): boolean => "expire" in store;

interface Keyv {
  readonly store?: Keyv;
}

/** The public `store` of Keyv 5 is the Map. That of Keyv 6 is an adapter, whose `store` is the Map. */
export const isInMemory = (keyv: CacheStore): boolean =>
  [(keyv as Keyv).store, (keyv as Keyv).store?.store].some((data) => data && isMap(data));

export function checkOptions(options: CachedOptions): void {
  const action = "make a cache";
  checkAspectOptions(action, options, {
    name: v.optional(v.string()),
    store: v.optional(satisfying(isStore, "must be a Map, or have get and set as Keyv does")),
    key: v.optional(v.function()),
    scope: v.optional(v.function()),
    perActor: v.optional(v.boolean()),
    context: v.optional(v.array(v.string())),
    byId: v.optional(satisfying(areNames, "must be a method's name, or an array of names")),
    unless: v.optional(v.function()),
    clone: v.optional(v.function()),
    ttlMs: v.optional(limit()),
    maxEntries: v.optional(limit()),
    timeoutMs: v.optional(wholeNumber(1, maxTimerMs)),
    maxWaitMs: v.optional(wholeNumber(1, maxTimerMs)),
    onError: v.optional(v.function()),
  }, { ttl: "The time to live is ttlMs", evict: "Add the aspect that the cache's evict() gives" });
  const { store, maxEntries, clone } = options;
  if (!store || isMap(store)) return;
  if (isRedisClient(store)) {
    throw new TypeError(
      `Cannot ${action}: the store is a Redis client, on which keys would never expire. ` +
        "Pass new Keyv(new KeyvRedis(url))",
    );
  }
  if (clone) throw refusal(action, "clone works only with a Map. A store keeps plain data", clone);
  if (maxEntries !== undefined && !isInMemory(store)) {
    throw refusal(action, "maxEntries bounds only a Map. Set a limit in the store", maxEntries);
  }
}
