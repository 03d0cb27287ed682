/**
 * A smaller build of `callweave`, which advises only objects, through a proxy. Its objects and
 * buses work with every other entry point.
 *
 * @module
 */
export {
  advise,
  after,
  afterReturning,
  afterThrowing,
  around,
  before,
  onCall,
  type OnCallOptions,
} from "./advice.ts";
export { aspect, isAdvised, unwrap } from "./aspect.ts";
export { type Background, createBus, inBackground } from "./bus.ts";
export type { RegistrationOptions, Undo } from "./undo.ts";
export type { AdviceOptions, Aspect, AspectOptions, MethodInfo, Pointcut } from "./types/aspect.ts";
export type { AnyBus, Bus, BusOptions, CallEvents, ListenOptions } from "./types/bus.ts";
export type {
  Call,
  CallListeners,
  CallReturn,
  CallStart,
  CallThrow,
  Outcome,
} from "./types/call.ts";
