import * as v from "valibot";
import type { Call } from "../../core/mod.ts";
import {
  check,
  limit,
  maxTimerMs,
  optionsOf,
  type Placement,
  placementKeys,
  refusal,
  satisfying,
  unchecked,
  wholeNumber,
} from "../../support/options/mod.ts";

/** What is needed of a store outside the process. A Keyv fits as it is. */
export interface CacheStore {
  /** Gives the text that was set under `key`, or nothing. */
  get(key: string): unknown;
  /** Keeps `text`, and may drop it after `ttlMs`. An answer of `false` is a failure. */
  set(key: string, text: string, ttlMs?: number): unknown;
}

/** The options of `cached`. The default `pointcut` is `"*"`. */
export interface CachedOptions extends Placement {
  /**
   * A label for tools that list a method's advice, and the start of each key in a store. Caches of
   * one name in one store share their evictions. Default: `"cached"`.
   */
  readonly name?: string;
  /** Lower is further out. Default: 1,000,000, so that a hit skips no guard and no validation. */
  readonly order?: number;
  /**
   * Where the results are kept. Default: a `Map` of its own. Any store but a `Map` serves only
   * methods that are declared `async`, and keeps only plain data.
   *
   * Such a store gets SHA-256 digests as keys and the results as JSON text, in clear. A result may
   * take 10 million characters and nest 100 deep.
   */
  readonly store?: CacheStore | Map<string, unknown>;
  /**
   * What tells one call from another. Default: all the arguments. It must be plain data: primitives
   * other than symbols, and plain objects, arrays, Maps, Sets, Dates, URLs, RegExps and bytes.
   *
   * Anything else is refused, since its state may be hidden, and so is a key that nests over 100
   * deep or takes over 100,000 characters. The order of fields counts. All AbortSignals are alike.
   */
  readonly key?: (call: Call) => unknown;
  /**
   * Calls whose `scope` gives equal plain data, such as a tenant's id, share their results, across
   * instances and processes. By default each instance has results of its own.
   *
   * Methods are then known by their object's name, their own, and their source text. So a release
   * that changes a method does not read what the old one stored. A woven function that is no method
   * and has no sure way to itself, such as an anonymous default export, is refused without a scope.
   */
  readonly scope?: (call: Call) => unknown;
  /**
   * Whether each `actor` of the context has results of their own. Default: `true`. Nothing is kept
   * of a call whose actor or scope changes as it runs.
   */
  readonly perActor?: boolean;
  /** How long a result is served at most, or `Infinity`. Default: 60,000. */
  readonly ttlMs?: number;
  /** How many results a `Map` keeps. The least recently used goes first. Default: 1,000. */
  readonly maxEntries?: number;
  /**
   * How long a call waits for an answer from the store. After a time-out, reads go without the
   * store for five seconds. Default: 1,000.
   */
  readonly timeoutMs?: number;
  /** How long a call may run before equal ones stop waiting, and one of them runs. Default: 30,000. */
  readonly maxWaitMs?: number;
  /**
   * Is told of a store that fails and of a result that cannot be kept. Neither fails the call. The
   * default writes each message to `console.error`, at most once a minute.
   */
  readonly onError?: (error: Error) => unknown;
}

/** The options of a cache's `evict`. The default `pointcut` is `"*"`. */
export interface EvictOptions extends Placement {
  /** Lower is further out. Default: 999,999, so that a call that a guard refuses evicts nothing. */
  readonly order?: number;
  /** Throws where the pointcut selects nothing, or names a method that is missing. Default: `true`. */
  readonly required?: boolean;
  /**
   * Gives the id that the call changes, or an array of ids: strings or numbers. Results whose key
   * starts with another id are spared. By default, and if it gives anything else, all are dropped.
   */
  readonly key?: (call: Call) => unknown;
}

const isStore = (store: CacheStore): boolean =>
  typeof store?.get === "function" && typeof store.set === "function";

/** Subclasses count, and so does the `Map` of another realm. */
export function isMap(store: object): store is Map<string, unknown> {
  return store instanceof Map || Object.prototype.toString.call(store) === "[object Map]";
}

export function checkOptions(options: CachedOptions): void {
  const action = "make a cache";
  const schema = optionsOf({
    ...unchecked(placementKeys),
    name: v.optional(v.string()),
    store: v.optional(satisfying(isStore, "must be a Map, or have get and set as Keyv does")),
    key: v.optional(v.function()),
    scope: v.optional(v.function()),
    perActor: v.optional(v.boolean()),
    ttlMs: v.optional(limit()),
    maxEntries: v.optional(limit()),
    timeoutMs: v.optional(wholeNumber(1, maxTimerMs)),
    maxWaitMs: v.optional(wholeNumber(1, maxTimerMs)),
    onError: v.optional(v.function()),
  }, { ttl: "The time to live is ttlMs", evict: "Add the aspect that the cache's evict() gives" });
  const { store, maxEntries } = check(action, schema, options);
  if (store && !isMap(store) && maxEntries !== undefined) {
    throw refusal(action, "maxEntries bounds only a Map. Set a limit in the store", maxEntries);
  }
}

export function checkEvictOptions(options: EvictOptions): void {
  const schema = optionsOf({ ...unchecked(placementKeys), key: v.optional(v.function()) });
  check("evict from a cache", schema, options);
}
