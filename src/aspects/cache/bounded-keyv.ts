// `new Keyv()` keeps its data in a Map, and drops an expired key only when that key is read again.
import type { CacheStore } from "./options.ts";

/** `keyv`, with only the `maxKeys` that were used last of those that are written through this. */
export function boundedKeyv(keyv: CacheStore, maxKeys: number): CacheStore {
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
