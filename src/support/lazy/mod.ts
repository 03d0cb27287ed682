// The results that do their work after the method has returned. Each kind has one follower, which
// tells advice when the work ends, and lets a context, a transaction or a trace run it in its scope.
import type { AsyncScope, ResultFollower } from "../../core/internal.ts";
import { isFunction, isNativePromise, readSafely } from "../../core/values.ts";
import { generators } from "./generator.ts";
import { isColdObservable, observables } from "./observable.ts";
import { extendedPromises, queryBuilders, thenables } from "./query.ts";

export { generators, isColdObservable, observables, queryBuilders, thenables };

/** To support another kind of result, write its follower and add it here. */
export const followers: readonly ResultFollower[] = [
  thenables,
  extendedPromises,
  generators,
  observables,
  queryBuilders,
];

/** The follower that can bind `result` to a scope, if that has work left to do. */
export function followerOf(result: unknown): ResultFollower | undefined {
  if (typeof result !== "object" || result === null || isNativePromise(result)) return undefined;
  try {
    return followers.find((follower) => follower.is(result)) ??
      (isIterator(result) ? generators : undefined);
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
}

/** Makes the work that `result` has left to do run in `scope`. Returns what the caller is to get. */
export const bindLazyWork = (result: unknown, scope: AsyncScope): unknown =>
  followerOf(result)?.bind(result as object, scope) ?? result;

/** Such as a database's cursor. No call waits for its end, but it works step by step all the same. */
const isIterator = (value: unknown): boolean =>
  isFunction(readSafely(value, "next")) &&
  !!(readSafely(value, Symbol.iterator) ?? readSafely(value, Symbol.asyncIterator));
