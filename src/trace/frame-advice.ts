import type { Aspect, Call, Outcome } from "../core/mod.ts";
import { sharedStorage } from "./async-value.ts";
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

/** The advice that runs each call in a frame on `stack`. The core tells when it has really ended. */
export function frameAdvice<Data>(
  stack: CallStack<Data>,
  hooks: FrameHooks<Data>,
): Required<Pick<Aspect, "around" | "before" | "after">> {
  const frames = new WeakMap<Call, StackFrame<Data>>();
  // `before` gets the same copy of the call as `after`, and runs straight after `proceed`.
  let entering: StackFrame<Data> | undefined;

  /** A generator would else run in its consumer's frame. */
  function resume(frame: StackFrame<Data>, step: () => unknown): unknown {
    if (frame.hasEnded) return step();
    frame.moveUnder(stack.top);
    const work = hooks.resume ? () => hooks.resume!(frame, step) : step;
    try {
      return sharedStorage().run(stack.storeWith(frame), work);
    } finally {
      hooks.leave?.(frame);
    }
  }

  function follow(frame: StackFrame<Data>, result: unknown): unknown {
    if (isGenerator(result)) bindSteps(result, (step) => resume(frame, step));
    return result;
  }

  return {
    // All that is on the engine's stack while the method runs is there again at each level of a
    // recursion. So the hooks return before it starts, and nothing is put around `proceed`.
    around(call, proceed) {
      // A getter or `toJSON` that a snapshot runs is not the program's doing.
      const frame = entering = isTakingSnapshot() ? undefined : hooks.open(call);
      if (!frame) return proceed();
      try {
        return follow(frame, sharedStorage().run(stack.storeWith(frame), proceed));
      } finally {
        hooks.leave?.(frame);
      }
    },
    before(call) {
      if (entering) frames.set(call, entering);
      entering = undefined;
    },
    after(call, outcome) {
      const frame = frames.get(call);
      frames.delete(call);
      if (frame) hooks.end(frame, outcome);
    },
  };
}

function isGenerator(value: unknown): value is Generator {
  if (typeof value !== "object" || value === null) return false;
  try {
    const tag = (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
    return tag === "Generator" || tag === "AsyncGenerator";
  } catch {
    return false;
  }
}

/** Each step goes through the layers of inner calls too, so the innermost frame has the last word. */
function bindSteps(generator: Generator, resume: (step: () => unknown) => unknown): void {
  for (const key of ["next", "return", "throw"] as const) {
    const step = generator[key] as (input: unknown) => unknown;
    Reflect.defineProperty(generator, key, {
      value: (input: unknown) => resume(() => step.call(generator, input)),
      writable: true,
      configurable: true,
    });
  }
}
