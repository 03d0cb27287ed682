import type { Call, MethodInfo } from "../core/mod.ts";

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

/** `callweave/trace` fills this in, so that a reader need not import `node:async_hooks`. */
export const callStack: { innermost?: () => Frame | undefined } = {};

/** Where `history()` notes a call's frame on the call, for the layers further in. */
export const ownFrame: unique symbol = Symbol("callweave.frame");

/**
 * The innermost frame in progress. `history()` is the outermost layer, so in advice this is the
 * frame of the advised call itself, and in a listener that of its caller.
 */
export function currentFrame(): Frame | undefined {
  return callStack.innermost?.();
}

/** The innermost frame around `call` and never its own, in advice and listeners alike. */
export function callerFrame(call: Call): Frame | undefined {
  const own = (call as { [ownFrame]?: Frame })[ownFrame];
  return own ? own.parent : currentFrame();
}
