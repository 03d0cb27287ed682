import type { Key } from "./declarations.ts";

/** What reflect-metadata adds to `Reflect`, where the program has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys?(target: object, member?: Key): unknown[];
  getOwnMetadata(key: unknown, target: object, member?: Key): unknown;
  defineMetadata(key: unknown, value: unknown, target: object, member?: Key): void;
}

/** Inheritance serves `getMetadata`, but some readers ask for own metadata. */
export function copyMetadata(from: object, to: object, member?: Key): void {
  const api = Reflect as unknown as MetadataApi;
  for (const key of api.getOwnMetadataKeys?.(from, member) ?? []) {
    api.defineMetadata(key, api.getOwnMetadata(key, from, member), to, member);
  }
}
