// What `cflow` needs to know of the calls in progress. Keeping them takes `node:async_hooks`, so that
// is left to a tracker, which `history()` is.
import { compilePointcut, sharedState } from "../../core/internal.ts";
import type { Call, MethodInfo, Pointcut } from "../../core/mod.ts";

/** An advised call that has not ended. */
export interface CallFrame {
  readonly call: Call;
  readonly info: MethodInfo;
  readonly label?: undefined;
  /** The nearest frame further out that has not ended. */
  readonly parent?: Frame;
}

/** A `withFrame` that has not ended. */
export interface LabelledFrame {
  readonly call?: undefined;
  readonly info?: undefined;
  readonly label: string;
  /** The nearest frame further out that has not ended. */
  readonly parent?: Frame;
}

/** Read a frame at once and do not keep it: it lets go of its call when that ends. */
export type Frame = CallFrame | LabelledFrame;

/** Keeps a frame for each call of the methods that its pointcut selects. */
export interface CallTracker {
  readonly pointcut: Pointcut;
  /** In advice this is the frame of the advised call itself, and in a listener that of its caller. */
  innermost(): Frame | undefined;
}

const ownFrame = /* @__PURE__ */ Symbol.for("callweave.frame");
const trackersByMethod = /* @__PURE__ */ sharedState(
  "pointcut.trackersByMethod",
  new WeakMap<MethodInfo, Set<CallTracker>>(),
);

/** Says that the method's object has this tracker. It is due before the method's first call. */
export function addTracker(method: MethodInfo, tracker: CallTracker): void {
  trackersByMethod.set(method, (trackersByMethod.get(method) ?? new Set()).add(tracker));
}

/** Notes a call's frame on the call, for the layers further in. */
export function setFrame(call: Call, frame: Frame): void {
  (call as { [ownFrame]?: Frame })[ownFrame] = frame;
}

export function frameOf(call: Call): Frame | undefined {
  return (call as { [ownFrame]?: Frame })[ownFrame];
}

/** The innermost frame around `call` and never its own, in advice and listeners alike. */
export function callerFrame(method: MethodInfo, call: Call): Frame | undefined {
  const own = frameOf(call);
  if (own) return own.parent;
  // All trackers keep the same stack.
  const [tracker] = trackersByMethod.get(method) ?? [];
  return tracker?.innermost();
}

/** Whether a tracker selects the method. It is too dear to ask on each call. */
export function isTracked(method: MethodInfo): boolean {
  return [...trackersByMethod.get(method) ?? []].some(({ pointcut }) =>
    compilePointcut(pointcut)(method)
  );
}
