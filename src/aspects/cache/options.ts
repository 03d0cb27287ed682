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

/** What is needed of a store outside the process. A Keyv fits as it is. */
export interface CacheStore {
  /** Gives the text that was set under `key`, or nothing. */
  get(key: string): unknown;
  /** Keeps `text`, and may drop it after `ttlMs`. An answer of `false` is a failure. */
  set(key: string, text: string, ttlMs?: number): unknown;
  /** Is tried where an eviction cannot write, as on a Redis that is full. */
  delete?(key: string): unknown;
  /** The cache listens for errors. A write during which one comes counts as failed. */
  on?(event: "error", listener: (error: unknown) => void): unknown;
}

/** The options of `cached`. It needs a `pointcut`, unless it is put on one function or method. */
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
   * Anything else is refused, since its state may be hidden. A call whose key nests over 100 deep or
   * takes over 100,000 characters runs uncached. The order of fields counts. AbortSignals are alike.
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
  /** Whether each `actor` of the context has results of their own. Default: `true`. */
  readonly perActor?: boolean;
  /**
   * The fields of the context that results depend on, beside the actor. Default: all but
   * `requestId`, `delivery`, `auditing`, and a request's `method`, `url`, `ip` and `userAgent`.
   *
   * If one holds anything but plain data, the call runs uncached. Nothing is kept of a call whose
   * arguments, context or scope change as it runs.
   */
  readonly context?: readonly string[];
  /**
   * The names of the methods whose result depends only on one record, whose id is their first
   * argument or the start of their `key`. Evicting another id spares these results. Default: none.
   */
  readonly byId?: string | readonly string[];
  /**
   * Whether a result is not to be kept. It replaces the default, which is true of an Error, and of
   * an object with `ok: false`, `success: false`, an `error`, or a list of `errors`.
   */
  readonly unless?: (result: unknown, call: Call) => boolean;
  /**
   * Copies an object in a result that is no plain data, such as a class instance. It may give back
   * one that nobody changes as it is. Where it gives nothing, as by default, the result is not kept.
   * Only for a `Map`.
   */
  readonly clone?: (instance: object) => unknown;
  /** How long a result is served at most, or `Infinity`. Default: 60,000. */
  readonly ttlMs?: number;
  /**
   * How many results a `Map` keeps. The least recently used goes first. A Keyv in memory keeps
   * twice as many keys, for results and ids together. Default: 1,000.
   */
  readonly maxEntries?: number;
  /**
   * How long a call waits for an answer from the store. After a time-out, reads go without the
   * store for five seconds. Default: 1,000.
   */
  readonly timeoutMs?: number;
  /** How long a call may run before equal ones stop waiting, and one of them runs. Default: 30,000. */
  readonly maxWaitMs?: number;
  /**
   * Is told of a store that fails and of a call that cannot be cached. Neither fails the call. The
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
   * Gives the id that the call changes, or an array of ids: strings or numbers. The results of the
   * cache's `byId` methods for other ids are spared. If it gives anything else, all are dropped.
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
