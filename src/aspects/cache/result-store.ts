// What the reader needs of a place that keeps results. `MemoryStore` and `RemoteStore` provide it.
import type { CacheKey, Groups } from "./keys.ts";

/** A result, as it was when the method gave it. */
export interface Hit {
  /** Makes a copy for one caller. */
  readonly copy: () => unknown;
  /** Whether the method gave it by a promise. */
  readonly isPromised: boolean;
}

/** A result that has been copied or encoded, but is not stored yet. */
export interface PendingEntry extends Hit {
  /** Never throws or rejects. */
  readonly save: () => void | Promise<void>;
}

export interface Miss {
  /** Changes when any process evicts the key. */
  readonly generation: string;
  /** When the last such eviction was, by `Date.now()`, or 0. */
  readonly evictedAt: number;
  /** Throws `Uncacheable` if the result cannot be kept. */
  prepare(result: unknown, isPromised: boolean): PendingEntry;
}

/** No method throws or rejects. A store answers either always at once, or always by a promise. */
export interface ResultStore {
  readonly isAsync: boolean;
  get(key: CacheKey): Hit | Miss | Promise<Hit | Miss>;
  evict(groups: Groups): void | Promise<void>;
}
