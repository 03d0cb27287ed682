// What the layers above need in order to join code to a bus in ways of their own. None of it is public.
export { requiredParts, selectsAny } from "../core/guards.ts";
export { knownMethod } from "../core/method.ts";
export { isOrdinaryMember } from "../core/pointcut.ts";
export { ADVICE_KINDS } from "../core/registration.ts";
export {
  addOutside,
  isOnBus,
  offerBus,
  removeAdvice,
  type SharedAdvice,
  sharedAdvice,
} from "./adoption.ts";
export { type CompletedOptions, extendKind } from "./completion.ts";
export {
  adviseAlone,
  type AdvisedCall,
  adviseLike,
  type Attachment,
  type DeclaredAdvice,
  infoOf,
  type Invoker,
  withDeclaredAdvice,
} from "./declared.ts";
export {
  type BusDescription,
  describeBus,
  isDurableSource,
  listMethods,
  nameOfSource,
} from "./describe.ts";
export { ownCallOf } from "./functions.ts";
export { type Callee, runsAdvice, wovenCode } from "./inner-advice.ts";
export {
  bodyOf,
  closureOf,
  instanceFrom,
  type Invocation,
  invocation,
  invoke,
  type InvokedCall,
} from "./invocation.ts";
export { joinBus, type Membership, type Names } from "./unowned.ts";
export { type BusWatcher, isBus, watchBus } from "./watch-bus.ts";
