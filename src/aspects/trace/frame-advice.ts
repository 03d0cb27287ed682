import type { Aspect, Call, Outcome } from "../../core/mod.ts";
import {
  aroundAsStep,
  followError,
  followResult,
  interceptSteps,
  interceptSubscriptions,
  isFreshObservable,
  type Manner,
  type Runner,
  type Settle,
  type Step,
} from "../../core/internal.ts";
import { isGenerator } from "../../core/values.ts";
import type { CallStack, StackFrame } from "./call-stack.ts";
import { isTakingSnapshot } from "./masked-call.ts";

/** What one aspect does at the turning points of a call. */
export interface FrameHooks<Data> {
  /** Makes the call's frame, or none to leave the call alone. */
  open(call: Call): StackFrame<Data> | undefined;
  /** The method, or a step of its generator, has handed control back. It may not have ended. */
  leave?(frame: StackFrame<Data>): void;
  /** Runs a generator's step or a subscription, for an aspect with a context of its own to restore. */
  resume?(frame: StackFrame<Data>, step: () => unknown): unknown;
  /** Gives the way back to that context as it is now, for the callbacks of a subscriber. */
  captureCaller?(): Runner;
  end(frame: StackFrame<Data>, outcome: Outcome): void;
}

/** The advice that runs each call in a frame on `stack`. */
export function frameAdvice<Data>(stack: CallStack<Data>, hooks: FrameHooks<Data>): Aspect {
  return { around: aroundAsStep((next, _info, manner) => frameStep(stack, hooks, next, manner)) };
}

/** The same as a step of the core, for an aspect that puts one of its own around it. */
export function frameStep<Data>(
  stack: CallStack<Data>,
  hooks: FrameHooks<Data>,
  next: Step,
  manner: Manner,
): Step {
  /** Enters the call's frame, and gives what to do as the method hands control back. */
  function enter(call: Call): ((ok: boolean, value: unknown) => unknown) | undefined {
    // A getter or `toJSON` that a snapshot runs is not the program's doing.
    const frame = isTakingSnapshot() ? undefined : hooks.open(call);
    if (!frame) return undefined;
    const end: Settle = (_call, ok, value) =>
      void hooks.end(frame, ok ? { ok, value } : { ok, error: value });
    const restore = stack.enter(frame);
    return (ok, value) => {
      try {
        if (!ok) return followError(value, call, end, manner);
        const present = (result: unknown) => bindObservable(frame, result);
        const watching = { isAsync: manner.isAsync, present, isWatching: true };
        const result = followResult(value, call, end, watching);
        // Each step goes through the layers of inner calls too, so the innermost has the last word.
        if (isGenerator(result)) interceptSteps(result, (step) => resume(frame, step));
        return present(result);
      } finally {
        restore();
        hooks.leave?.(frame);
      }
    };
  }

  /** Only an Observable that is being followed has left its frame open. */
  function bindObservable(frame: StackFrame<Data>, result: unknown): unknown {
    if (frame.hasEnded || !isFreshObservable(result)) return result;
    return interceptSubscriptions(result, (work) => resume(frame, work), captureCaller);
  }

  function captureCaller(): Runner {
    const onStack = stack.runner();
    const inContext = hooks.captureCaller?.();
    return inContext ? (work) => onStack(() => inContext(work)) : onStack;
  }

  /** A generator or an Observable would else run in its consumer's frame. */
  function resume(frame: StackFrame<Data>, step: () => unknown): unknown {
    if (frame.hasEnded) return step();
    frame.moveUnder(stack.top);
    const restore = stack.enter(frame);
    try {
      return hooks.resume ? hooks.resume(frame, step) : step();
    } finally {
      restore();
      hooks.leave?.(frame);
    }
  }

  // What is on the engine's stack while the method runs is there again at each level of a recursion.
  // So this step stays small, and all other work is done before the method starts or after it.
  return (call) => {
    const exit = enter(call);
    if (!exit) return next(call);
    let result;
    try {
      result = next(call);
    } catch (error) {
      return exit(false, error);
    }
    return exit(true, result);
  };
}
