import { aroundAsStep, type Callee, runsAdvice, type Step, watching } from "../../core/internal.ts";
import { attempt } from "../../support/values.ts";
import type { Aspect, Call } from "../../core/mod.ts";
import { asyncKindOf } from "../../reach/pointcut/internal.ts";
import { createAddresser, reachOf, refusal } from "./address.ts";
import { MapShelf } from "./map-shelf.ts";
import {
  type CachedOptions,
  checkEvictOptions,
  checkOptions,
  type EvictOptions,
  isMap,
} from "./options.ts";
import { Reader } from "./reader.ts";
import type { Shelf } from "./shelf.ts";
import { StoreShelf } from "./store-shelf.ts";
import { Writes } from "./writes.ts";

/** Inside all advice with an everyday order. Both see the arguments that the method gets. */
const orders = { evict: 999_999, read: 1_000_000 } as const;

const quietMs = 60_000;
const maxQuietMessages = 100;

/** The aspect that {@link cached} gives, with the ways to drop what it keeps. */
export interface CacheAspect extends Aspect {
  /**
   * An aspect for the methods that change what is cached, on this object or any other. It drops
   * results once such a call has returned or thrown, and its transaction has ended.
   *
   * Until then, reads of those results go past the cache: for the whole of a transaction, and
   * otherwise for a minute at most.
   */
  evict(options?: EvictOptions): Aspect;
  /** Drops all results: at once, or in a transaction when that ends. Await it with a store. */
  clear(): Promise<void>;
}

/**
 * An aspect that keeps the results of methods, for each instance, actor and list of arguments.
 * Equal calls in progress run the method once, and an error is never kept.
 *
 * Later callers get a copy of the plain data in a result, and share its class instances and frozen
 * objects. A result that can be used only once, such as a stream, is handed on and reported. In a
 * transaction, a miss runs alone and its result is kept only after the commit.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { cached } from "callweave/aspects";
 *
 * const stock = new Map([["tea", 5]]);
 * const cache = cached({ pointcut: "count", ttlMs: 10_000 });
 * const shop = aspect({
 *   count: async (item: string) => stock.get(item),
 *   restock: async (item: string, count: number) => void stock.set(item, count),
 * }, { use: [cache, cache.evict({ pointcut: "restock", key: ({ args }) => args[0] })] });
 *
 * await shop.count("tea");
 * await shop.restock("tea", 20);
 * console.log(await shop.count("tea")); // 20
 * ```
 */
export function cached(options: CachedOptions = {}): CacheAspect {
  checkOptions(options);
  const { name = "cached", pointcut = "*", order = orders.read, required } = options;
  const { maxWaitMs = 30_000 } = options;
  const report = reporterFor(options.onError ?? consoleReporter());
  const shelf = shelfFor(name, options, report);
  const writes = new Writes(shelf);
  const reader = new Reader(shelf, writes, { ...createAddresser(options), maxWaitMs, report });
  const writers = new WeakSet<object>();

  function readThrough(call: Call, next: Step, last: Callee): unknown {
    // A hit would skip the write.
    if (writers.has(call.fn)) {
      throw refusal(call, "it also evicts. Leave it out of the cache's pointcut");
    }
    if (runsAdvice(last)) {
      throw refusal(
        call,
        "a hit would skip the advice of an inner aspect() or of a woven bus. " +
          "Give the cache to the object or bus that has that advice",
      );
    }
    return reader.read(call, next);
  }

  const around = aroundAsStep((next, { fn }, _manner, last) => {
    if (!shelf.isAsync || asyncKindOf(fn) === "function") {
      return (call) => readThrough(call, next, last);
    }
    return (call) => {
      throw refusal(
        call,
        "it is not declared async, and so cannot wait for the store. Make it async, or use a Map",
      );
    };
  });

  function evict(options: EvictOptions = {}): Aspect {
    checkEvictOptions(options);
    const { pointcut = "*", order = orders.evict, required = true, key } = options;
    const around = aroundAsStep((next, _info, manner) =>
      watching(next, manner, (call) => {
        writers.add(call.fn);
        const write = writes.begin(reachOf(key?.(call)));
        // A write that throws may have been made in part.
        return () => writes.end(write);
      })
    );
    return { name: options.name ?? `${name}.evict`, pointcut, order, required, around };
  }

  const clear = async (): Promise<void> => await writes.end(writes.begin("all"));
  return { name, pointcut, order, required, around, evict, clear };
}

function shelfFor(name: string, options: CachedOptions, report: (error: Error) => void): Shelf {
  const { store, scope, ttlMs = 60_000, maxEntries = 1000, timeoutMs = 1000 } = options;
  if (!store || isMap(store)) return new MapShelf(store, name, ttlMs, maxEntries);
  return new StoreShelf(store, { name, ttlMs, timeoutMs, isShared: !!scope, report });
}

/** A handler that fails must not fail the call. */
function reporterFor(onError: (error: Error) => unknown): (error: Error) => void {
  const complain = (failure: unknown): void =>
    console.error("callweave: the onError of a cache failed", failure);
  return (error) => void attempt(() => onError(error), () => {}, complain);
}

/** A store that is down fails on every call. Its own error may quote its password or a result. */
function consoleReporter(): (error: Error) => void {
  const shownAt = new Map<string, number>();
  return ({ message, cause }) => {
    if (Date.now() - (shownAt.get(message) ?? -Infinity) < quietMs) return;
    if (shownAt.size >= maxQuietMessages) shownAt.clear();
    shownAt.set(message, Date.now());
    console.error(`callweave: ${message}${cause ? ". Give the cache an onError to see why" : ""}`);
  };
}
