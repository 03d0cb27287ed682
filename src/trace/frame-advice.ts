import type { Aspect, Call, Outcome } from "../core/mod.ts";
import {
  aroundAsStep,
  followError,
  followResult,
  isGenerator,
  type Manner,
  type Settle,
  type Step,
} from "../core/internal.ts";
import type { CallStack, StackFrame } from "./call-stack.ts";
import { isTakingSnapshot } from "./masked-call.ts";

/** What one aspect does at the turning points of a call. */
export interface FrameHooks<Data> {
  /** Makes the call's frame, or none to leave the call alone. */
  open(call: Call): StackFrame<Data> | undefined;
  /** The method, or a step of its generator, has handed control back. It may not have ended. */
  leave?(frame: StackFrame<Data>): void;
  /** Runs one step of a returned generator, for an aspect that has a context of its own to restore. */
  resume?(frame: StackFrame<Data>, step: () => unknown): unknown;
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
        const result = followResult(value, call, end, manner);
        if (isGenerator(result)) bindSteps(result, (step) => resume(frame, step));
        return result;
      } finally {
        restore();
        hooks.leave?.(frame);
      }
    };
  }

  /** A generator would else run in its consumer's frame. */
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

/** Each step goes through the layers of inner calls too, so the innermost frame has the last word. */
function bindSteps(
  generator: Generator | AsyncGenerator,
  resume: (step: () => unknown) => unknown,
): void {
  for (const key of ["next", "return", "throw"] as const) {
    const step = generator[key] as (input: unknown) => unknown;
    Reflect.defineProperty(generator, key, {
      value: (input: unknown) => resume(() => step.call(generator, input)),
      writable: true,
      configurable: true,
    });
  }
}
