import { sharedState } from "../../../core/internal.ts";
import type { Outcome } from "../../../core/mod.ts";
import { CallStack, type StackFrame, type Subject } from "../call-stack.ts";
import {
  createReceipt,
  filePath,
  latestPath,
  leaveReceipt,
  pathByReceipt,
  type Receipt,
} from "./shared-errors.ts";
import {
  ByError,
  causeOf,
  type ErrorPath,
  extendPath,
  type Site,
  startPath,
} from "./error-path.ts";

const maxCauses = 8;

interface Level {
  readonly site: Site;
  /** What the calls that this one made have thrown. */
  readonly thrown: ByError<ErrorPath>;
  readonly receipt: Receipt;
  hasFailed: boolean;
}

export type HistoryFrame = StackFrame<Level>;

/** Every `history()` and `withFrame` shares it. */
export const historyStack: CallStack<Level> = /* @__PURE__ */ sharedState(
  "trace.historyStack",
  /* @__PURE__ */ new CallStack(),
);

// Not the frame itself: through receipts, each frame would keep all those before it alive.
const placeOf = (frame: HistoryFrame | undefined) => frame?.data.thrown;

export function createFrame(site: Site, subject: Subject): HistoryFrame {
  const caller = historyStack.top;
  const receipt = createReceipt(placeOf(caller));
  const level = { site, thrown: new ByError<ErrorPath>(), receipt, hasFailed: false };
  return historyStack.createFrame(level, site.values, caller, subject);
}

export function leaveFrame(frame: HistoryFrame): void {
  if (!frame.hasEnded || frame.data.hasFailed) leaveReceipt(frame.data.receipt);
}

/** Hands the path of a failure to the caller, and returns it. */
export function endFrame(frame: HistoryFrame, outcome: Outcome): ErrorPath | undefined {
  const { site, thrown, receipt } = frame.data;
  let path;
  if (!outcome.ok) {
    const { error } = outcome;
    frame.data.hasFailed = true;
    const inner = thrown.get(error) ?? fromCause(error, (cause) => thrownInto(frame, cause));
    path = extendPath(inner ?? startPath(undefined), site);
    frame.caller?.data.thrown.set(error, path);
    filePath(receipt, error, path);
  }
  thrown.clear();
  frame.end();
  return path;
}

/** The path of `error` as the code that is running now has met it. */
export function findPath(error: unknown): ErrorPath | undefined {
  const { top } = historyStack;
  const find = (each: unknown) =>
    pathByReceipt(each, placeOf(top)) ?? thrownInto(top, each) ?? latestPath(each);
  return find(error) ?? fromCause(error, find);
}

function thrownInto(frame: HistoryFrame | undefined, error: unknown): ErrorPath | undefined {
  let path;
  for (; frame && !path; frame = frame.parent) path = frame.data.thrown.get(error);
  return path;
}

/** An error that has passed through no frame yet starts from the nearest cause that has. */
function fromCause(
  error: unknown,
  find: (cause: unknown) => ErrorPath | undefined,
): ErrorPath | undefined {
  for (let left = maxCauses; left-- && (error = causeOf(error)) !== undefined;) {
    const cause = find(error);
    if (cause) return startPath(shortened(cause, maxCauses));
  }
}

/** A loop that wraps its last error in a new one must not grow the history for ever. */
function shortened(path: ErrorPath | undefined, length: number): ErrorPath | undefined {
  return path && length ? { ...path, cause: shortened(path.cause, length - 1) } : undefined;
}
