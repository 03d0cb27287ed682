import * as v from "valibot";
import { checkAspectOptions } from "../../support/options/mod.ts";
import { aroundAsStep } from "../../support/steps.ts";
import { type Callee, runsAdvice } from "../../reach/internal.ts";
import { listening, type Step } from "../../core/internal.ts";
import { describeError } from "../../support/errors/mod.ts";
import { attempt } from "../../support/values.ts";
import type { Aspect, Call } from "../../core/mod.ts";
import { asyncKindOf } from "../../reach/pointcut/internal.ts";
import { placementOf } from "../placement/mod.ts";
import { createKeyMaker, groupsToEvict, refusal } from "./keys.ts";
import { MemoryStore } from "./memory-store.ts";
import {
  type CachedOptions,
  type CacheStore,
  checkOptions,
  type EvictOptions,
  isInMemory,
} from "./options.ts";
import { isMap } from "./plain-data.ts";
import { isFailure, Reader } from "./reader.ts";
import { RemoteStore } from "./remote-store.ts";
import type { ResultStore } from "./result-store.ts";
import { Writes } from "./writes.ts";

/** Inside all other advice by default, so that both see the arguments that the method gets. */
const orders = { evict: 999_999, read: 1_000_000 } as const;

const quietMs = 60_000;
const maxQuietMessages = 100;

/** What {@link cached} returns. */
export interface CacheAspect extends Aspect {
  /**
   * Returns an aspect for write methods, on any object. It drops cached results when such a call
   * and its transaction have ended.
   *
   * @remarks Until then, reads of those results bypass the cache: for the whole of a transaction,
   * and otherwise for a minute at most.
   */
  evict(options?: EvictOptions): Aspect;
  /** Drops all results, now or when the current transaction ends. Await it if there is a store. */
  clear(): Promise<void>;
}

/**
 * An aspect that caches results per instance, context and arguments. Concurrent equal calls run the
 * method once, later callers get a copy, and failures are not cached. In a transaction, a result is
 * cached only after the commit.
 *
 * @remarks A result that cannot be copied, such as a class instance or a stream, is returned
 * uncached and reported to `onError`.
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
 * }, { use: [cache, cache.evict({ pointcut: "restock" })] });
 *
 * await shop.count("tea");
 * await shop.restock("tea", 20);
 * console.log(await shop.count("tea")); // 20
 * ```
 */
export function cached(options: CachedOptions = {}): CacheAspect {
  checkOptions(options);
  const { name = "cached", pointcut = "*", order = orders.read, required } = options;
  const { maxWaitMs = 30_000, unless = isFailure } = options;
  const report = reporterFor(options.onError ?? consoleReporter());
  const store = storeFor(name, options, report);
  const writes = new Writes(store);
  const keyOf = createKeyMaker(options);
  const reader = new Reader(store, writes, { keyOf, unless, maxWaitMs, report });
  const writers = new WeakSet<object>();

  function readThrough(call: Call, next: Step, callee: Callee): unknown {
    // A hit would skip the write.
    if (writers.has(call.fn)) {
      throw refusal(call, "it also evicts. Leave it out of the cache's pointcut");
    }
    if (runsAdvice(callee)) {
      throw refusal(
        call,
        "a hit would skip the advice of an inner aspect() or of a woven bus. " +
          "Give the cache to the object or bus that has that advice",
      );
    }
    return reader.read(call, next);
  }

  const around: Aspect["around"] = aroundAsStep((next, callee) => {
    if (options.pointcut === undefined && placementOf(around, callee) === "many") {
      return refusing(
        "the cache has no pointcut, so a repeated write would not run. " +
          "Give it one that selects only reads",
      );
    }
    if (store.isAsync && asyncKindOf(callee.info.fn) !== "function") {
      return refusing(
        "it is not declared async, and so cannot wait for the store. Make it async, or use a Map",
      );
    }
    return (call) => readThrough(call, next, callee);
  });

  function evict(options: EvictOptions = {}): Aspect {
    checkAspectOptions("evict from a cache", options, { key: v.optional(v.function()) });
    const { pointcut = "*", order = orders.evict, required = true, key } = options;
    const around = aroundAsStep((next, _info, results) =>
      listening(next, results, (call) => {
        writers.add(call.fn);
        const write = writes.begin(groupsToEvict(key?.(call)));
        // A write that throws may have been made in part.
        return () => writes.end(write);
      })
    );
    return { name: options.name ?? `${name}.evict`, pointcut, order, required, around };
  }

  const clear = async (): Promise<void> => await writes.end(writes.begin("all"));
  return { name, pointcut, order, required, around, evict, clear };
}

const refusing = (why: string): Step => (call) => {
  throw refusal(call, why);
};

function storeFor(
  name: string,
  options: CachedOptions,
  report: (error: Error) => void,
): ResultStore {
  const { store = new Map(), scope, clone, ttlMs = 60_000, maxEntries = 1000, timeoutMs = 1000 } =
    options;
  if (isMap(store)) return new MemoryStore(store, { name, ttlMs, maxEntries, clone });
  // A result may need a token for its group, and all share one more.
  const bounded = isInMemory(store) ? boundedKeyv(store, 2 * maxEntries + 1) : store;
  return new RemoteStore(bounded, { name, ttlMs, timeoutMs, isShared: !!scope, report });
}

/** A handler that fails must not fail the call. */
function reporterFor(onError: (error: Error) => unknown): (error: Error) => void {
  const complain = (failure: unknown): void =>
    console.error("callweave: the onError of a cache failed", describeError(failure));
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

/**
 * `keyv`, with only the `maxKeys` that were used last of those that are written through this.
 * `new Keyv()` keeps its data in a Map, and drops an expired key only when that key is read again.
 */
function boundedKeyv(keyv: CacheStore, maxKeys: number): CacheStore {
  /** The least recently used first. */
  const keys = new Set<string>();
  return {
    get(key): unknown {
      if (keys.delete(key)) keys.add(key);
      return keyv.get(key);
    },
    async set(key, text, ttlMs): Promise<unknown> {
      keys.delete(key);
      keys.add(key);
      if (keys.size > maxKeys) {
        const [oldest] = keys;
        keys.delete(oldest!);
        await keyv.delete?.(oldest!);
      }
      return await keyv.set(key, text, ttlMs);
    },
    delete: (key) => keyv.delete?.(key),
    on: (event, listener) => keyv.on?.(event, listener),
  };
}
