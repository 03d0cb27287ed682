export {
  type AdviceOptions,
  advise,
  after,
  afterReturning,
  afterThrowing,
  type AnyBus,
  around,
  type Aspect,
  type AspectOptions,
  type Background,
  before,
  type Bus,
  type BusOptions,
  type Call,
  type CallEvents,
  type CallListeners,
  type CallReturn,
  type CallStart,
  type CallThrow,
  inBackground,
  isAdvised,
  type ListenOptions,
  type MethodInfo,
  onCall,
  type OnCallOptions,
  type Outcome,
  type Pointcut,
  type RegistrationOptions,
  type Undo,
  unwrap,
} from "../core/mod.ts";
export { aspect } from "./aspect.ts";
export { createBus } from "./bus.ts";
export { completeOptions } from "./completion.ts";
export { type Applied, describeMethods, type MethodDescription } from "./describe.ts";
export { iterateEvents, type IterateEventsOptions } from "./iterate-events.ts";
export { nextEvent, type NextEventOptions } from "./next-event.ts";
