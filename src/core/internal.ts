// What this subject offers to those above it. None of it is public.
export { isMarkedExpected } from "./expected.ts";
export { matchesGlob } from "./glob.ts";
export { isRecord } from "./is-record.ts";
export { andThen, attempt, isPromiseLike } from "./maybe-async.ts";
export { chainOf, isObject, isPrototype, ownValue } from "./prototypes.ts";
export type { AnyBus, Heard, Known } from "./types/bus.ts";
export type { Matching } from "./types/selection.ts";
export type { CallOf, ResultOf } from "./types/signature.ts";
