import type { Outcome } from "../core/mod.ts";
import { callStack, type Frame } from "../pointcut/internal.ts";
import { StackFrame, type Subject } from "./frame.ts";
import {
  createReceipt,
  fileTrail,
  latestTrail,
  leaveReceipt,
  type Receipt,
  trailByReceipt,
} from "./receipts.ts";
import { Stack } from "./stack.ts";
import { ByError, causeOf, extendTrail, type Site, startTrail, type Trail } from "./trail.ts";

const maxCauses = 8;

interface Level {
  readonly site: Site;
  /** What the calls that this one made have thrown. */
  readonly thrown: ByError<Trail>;
  readonly receipt: Receipt;
  hasFailed: boolean;
}

export type HistoryFrame = StackFrame<Level>;

/** Every `history()` and `withFrame` shares it. */
export const historyStack: Stack<Level> = /* @__PURE__ */ new Stack();

const innermost = () => historyStack.top as Frame | undefined;
// Not the frame itself: through receipts, each frame would keep all those before it alive.
const placeOf = (frame: HistoryFrame | undefined) => frame?.data.thrown;

export function createFrame(site: Site, subject: Subject): HistoryFrame {
  callStack.innermost = innermost;
  const caller = historyStack.top;
  const receipt = createReceipt(placeOf(caller));
  const level = { site, thrown: new ByError<Trail>(), receipt, hasFailed: false };
  return new StackFrame(level, site.values, caller, subject);
}

export function runFrame(frame: HistoryFrame, work: () => unknown): unknown {
  try {
    return historyStack.run(frame, work);
  } finally {
    if (!frame.hasEnded || frame.data.hasFailed) leaveReceipt(frame.data.receipt);
  }
}

export function resumeFrame(frame: HistoryFrame, step: () => unknown): unknown {
  if (frame.hasEnded) return step();
  frame.moveUnder(historyStack.top);
  return runFrame(frame, step);
}

/** Hands the trail of a failure to the caller, and returns it. */
export function endFrame(frame: HistoryFrame, outcome: Outcome): Trail | undefined {
  const { site, thrown, receipt } = frame.data;
  let trail;
  if (!outcome.ok) {
    const { error } = outcome;
    frame.data.hasFailed = true;
    const inner = thrown.get(error) ?? fromCause(error, (cause) => thrownInto(frame, cause));
    trail = extendTrail(inner ?? startTrail(undefined), site);
    frame.caller?.data.thrown.set(error, trail);
    fileTrail(receipt, error, trail);
  }
  thrown.clear();
  frame.end();
  return trail;
}

/** The trail of `error` as the code that is running now has met it. */
export function findTrail(error: unknown): Trail | undefined {
  const { top } = historyStack;
  const find = (each: unknown) =>
    trailByReceipt(each, placeOf(top)) ?? thrownInto(top, each) ?? latestTrail(each);
  return find(error) ?? fromCause(error, find);
}

function thrownInto(frame: HistoryFrame | undefined, error: unknown): Trail | undefined {
  let trail;
  for (; frame && !trail; frame = frame.parent) trail = frame.data.thrown.get(error);
  return trail;
}

/** An error that has passed through no frame yet starts from the nearest cause that has. */
function fromCause(error: unknown, find: (cause: unknown) => Trail | undefined): Trail | undefined {
  for (let left = maxCauses; left-- && (error = causeOf(error)) !== undefined;) {
    const cause = find(error);
    if (cause) return startTrail(shortened(cause, maxCauses));
  }
}

/** A loop that wraps its last error in a new one must not grow the history for ever. */
function shortened(trail: Trail | undefined, length: number): Trail | undefined {
  return trail && length ? { ...trail, cause: shortened(trail.cause, length - 1) } : undefined;
}
