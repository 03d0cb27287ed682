import type { Aspect, Call, Outcome } from "../../core/mod.ts";
import { aroundAsStep } from "../../support/steps.ts";
import {
  followError,
  followResult,
  type ResultOptions,
  type Runner,
  type Settle,
  type Step,
} from "../../core/internal.ts";
import { bindLazyWork } from "../../support/lazy/mod.ts";
import { currentFlow, isTakingSnapshot } from "../../support/snapshot/internal.ts";
import { Frame, storage } from "./call-stack.ts";

/** What one aspect does at the turning points of a call. */
export interface FrameHooks<Data> {
  /** Under this key a frame holds the aspect's data. */
  readonly key: unknown;
  /** Gives what the aspect keeps of the call, or nothing to leave the call alone. */
  open(call: Call, frame: Frame): Data | undefined;
  /** Runs a generator's step or a subscription, for an aspect with a context of its own to restore. */
  resume?(data: Data, step: () => unknown): unknown;
  /** Gives the way back to that context as it is now, for the callbacks of a subscriber. */
  captureCaller?(): Runner;
  end(data: Data, outcome: Outcome, frame: Frame): void;
}

/** The advice that runs each call in a frame. */
export function frameAdvice<Data>(hooks: FrameHooks<Data>): Aspect {
  const around = aroundAsStep((next, _method, results) => frameStep(hooks, next, results));
  // It only watches, and so is no guard that has to select something.
  return { around, required: false };
}

/** The same as a step of the core, for an aspect that puts one of its own around it. */
export function frameStep<Data>(hooks: FrameHooks<Data>, next: Step, results: ResultOptions): Step {
  const flows = storage();

  /** The outermost aspect on a call makes the frame and ends it. Those further in join it. */
  function enter(call: Call): Exit | undefined {
    if (isTakingSnapshot()) return undefined;
    const current = currentFlow()?.frame as Frame | undefined;
    const isOwner = current?.call !== call || current.data.has(hooks.key);
    const frame = isOwner ? new Frame(call) : current;
    const data = hooks.open(call, frame);
    if (data === undefined) return undefined;
    frame.data.set(hooks.key, data);
    const outer = currentFlow();
    // Unlike `run`, this keeps no frame on the engine's stack.
    if (isOwner) flows.enterWith(frame);
    const opened = { frame, data, isOwner };
    return (ok, value) => {
      if (isOwner) flows.enterWith(outer);
      return follow(call, opened, ok, value);
    };
  }

  function follow(call: Call, opened: Opened<Data>, ok: boolean, value: unknown): unknown {
    const end: Settle = (_call, ok, value) => {
      const { frame, data, isOwner } = opened;
      // Its caller may keep a generator or an Observable for long after the end.
      opened.data = undefined;
      frame.data.delete(hooks.key);
      try {
        hooks.end(data!, ok ? { ok, value } : { ok, error: value }, frame);
      } finally {
        if (isOwner) frame.end();
      }
    };
    if (!ok) return followError(value, call, end, results);
    const present = (result: unknown) => keepFrame(opened, result);
    return present(followResult(value, call, end, { ...results, present, isListening: true }));
  }

  /** Only lazy work that is being followed has left its frame open. The innermost frame counts. */
  function keepFrame(opened: Opened<Data>, result: unknown): unknown {
    if (opened.data === undefined) return result;
    return bindLazyWork(result, { run: resumerOf(hooks, opened), captureCaller });
  }

  function captureCaller(): Runner {
    const flow = currentFlow();
    const inContext = hooks.captureCaller?.();
    return (work) => flows.run(flow, () => inContext ? inContext(work) : work());
  }

  // Aspects that follow one another on a sync method are one step, which lets it recurse deeper.
  const { parts } = next as FrameStep;
  return parts && !results.isAsync
    ? stepOf(both(enter, parts.enter), parts.next)
    : stepOf(enter, next);
}

/** What to do as the method hands control back. It gives what the caller gets, or throws. */
type Exit = (ok: boolean, value: unknown) => unknown;
type Enter = (call: Call) => Exit | undefined;
type FrameStep = Step & { readonly parts?: { readonly enter: Enter; readonly next: Step } };

// What is on the engine's stack while the method runs is there again at each level of a recursion.
// So the step stays small, and all other work is done before the method starts or after it.
function stepOf(enter: Enter, next: Step): FrameStep {
  const step: Step = (call) => {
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
  return Object.assign(step, { parts: { enter, next } });
}

function both(enterOuter: Enter, enterInner: Enter): Enter {
  return (call) => {
    const outer = enterOuter(call);
    if (!outer) return enterInner(call);
    let inner;
    try {
      inner = enterInner(call);
    } catch (error) {
      outer(false, error);
    }
    return !inner ? outer : (ok, value) => {
      try {
        value = inner(ok, value);
      } catch (error) {
        return outer(false, error);
      }
      return outer(true, value);
    };
  };
}

/** One aspect's share of a frame. */
interface Opened<Data> {
  readonly frame: Frame;
  /** Until the call ends. */
  data: Data | undefined;
  readonly isOwner: boolean;
}

/** A generator or an Observable would else run in its consumer's frame. */
function resumerOf<Data>(hooks: FrameHooks<Data>, opened: Opened<Data>): Runner {
  return (step) => {
    const { frame, data, isOwner } = opened;
    if (data === undefined) return step();
    const work = hooks.resume ? () => hooks.resume!(data, step) : step;
    if (!isOwner) return work();
    frame.moveUnderConsumer();
    return storage().run(frame, work);
  };
}
