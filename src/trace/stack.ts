import type { Outcome } from "../core/mod.ts";
import { callStack, type Frame } from "../shared/call-stack.ts";
import { StackFrame } from "./frame.ts";
import { Lane } from "./lane.ts";

const frames = /* @__PURE__ */ new Lane<StackFrame>();

/** The frame that started the work in progress, though it may have ended. */
export const startingFrame = (): StackFrame | undefined => frames.get();

export const openFrame = (): StackFrame | undefined => StackFrame.open(frames.get());

export function runFrame(frame: StackFrame, work: () => unknown): unknown {
  callStack.innermost = openFrame as () => Frame | undefined;
  return frames.run(frame, work);
}

export function resumeFrame(frame: StackFrame, step: () => unknown): unknown {
  if (frame.hasEnded) return step();
  frame.moveUnder(openFrame());
  return runFrame(frame, step);
}

export function endFrame(frame: StackFrame, _outcome: Outcome): void {
  frame.end();
}
