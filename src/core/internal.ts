// What this subject offers to those above it. None of it is public.
export { addOutside, isOnBus, offerBus, removeAdvice, SharedAdvice } from "./adoption.ts";
export {
  type Advised,
  type Applier,
  type CompletedOptions,
  isInPlace,
  type Method,
  prepare,
  recordOf,
} from "./advised.ts";
export {
  addDeclaredAdvice,
  adviseAlone,
  type AdvisedCall,
  adviseLike,
  type Attachment,
  type DeclaredAdvice,
} from "./declared-advice.ts";
export { bodyOf, closureOf, type WovenDetour } from "./closure.ts";
export { sharedState, version } from "./copies.ts";
export { type BusDescription, describeBus } from "./describe.ts";
export { tookNoTime } from "./delivery.ts";
export { hasEngineThen } from "./engine-promise.ts";
export { followError, followResult, watching } from "./follow.ts";
export { isGlob, matchesGlob } from "./glob.ts";
export { addTo, removeFrom } from "./groups.ts";
export { admitGuest, type Host } from "./guest.ts";
export { interceptSteps, type Runner } from "./iterator.ts";
export { interceptSubscriptions, isFreshObservable } from "./observable.ts";

export {
  applyFunction,
  infoOf,
  instanceFrom,
  likeFunction,
  methodBehind,
  runsAdvice,
  takeDetour,
  wovenCode,
  writtenAs,
} from "./method.ts";
export {
  compilePointcut,
  holds,
  isOrdinaryMember,
  namedOnly,
  partsOf,
  type Selector,
  type Verdict,
} from "./pointcut.ts";
export { describeError, errorPrinter } from "./print-error.ts";
export { ADVICE_KINDS } from "./registration.ts";
export { isOnWorkers, perRequest } from "./requests.ts";
export { listMethods, selectsAny } from "./selection.ts";
export {
  aroundAsStep,
  type Callee,
  detour,
  type Manner,
  type RoutedCall,
  type Settle,
  type Step,
} from "./step.ts";
export type { AnyBus, Heard, Known, Topic } from "./types/bus.ts";
export type { Matching } from "./types/selection.ts";
export type { CallOf, ResultOf } from "./types/signature.ts";
export { undoable } from "./undo.ts";
