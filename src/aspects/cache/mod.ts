// What this subject offers to those above it. It is no entry point of its own.
export { type CacheAspect, cached } from "./cached.ts";
export type { CachedOptions, CacheStore, EvictOptions } from "./options.ts";
