// What this subject offers to those above it. None of it is public.
export { type BusDescription, describeBus } from "./describe.ts";
export { isMarkedExpected } from "./expected.ts";
export { followError, followResult } from "./follow.ts";
export { matchesGlob } from "./glob.ts";
export { andThen, attempt } from "./maybe-async.ts";
export { compilePointcut, holds, type Verdict } from "./pointcut.ts";
export { chainOf, isPrototype, ownValue } from "./prototypes.ts";
export { ADVICE_KINDS } from "./registration.ts";
export { aroundAsStep, type Manner, type Settle, type Step } from "./step.ts";
export type { AnyBus, Heard, Known } from "./types/bus.ts";
export type { Matching } from "./types/selection.ts";
export type { CallOf, ResultOf } from "./types/signature.ts";
export { isAsyncFunction, isClass, isObject, isPromiseLike, isRecord } from "./values.ts";
