export { advise, after, afterReturning, afterThrowing, around, before } from "./advice.ts";
export { completeOptions } from "./advised.ts";
export { aspect, isAdvised, unwrap } from "./aspect.ts";
export { type Background, inBackground } from "./background.ts";
export { createBus } from "./bus.ts";
export { type Applied, describeMethods, type MethodDescription } from "./describe.ts";
export { iterateEvents, type IterateEventsOptions } from "./iterate-events.ts";
export { nextEvent, type NextEventOptions } from "./next-event.ts";
export { onCall, type OnCallOptions } from "./on-call.ts";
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
