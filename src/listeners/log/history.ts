import { sharedState } from "../../core/internal.ts";
import type { CallStart } from "../../core/mod.ts";
import { errorHistories, type ErrorHistory } from "../../support/error-history.ts";
import type { CallSnapshot, Json } from "../../support/snapshot/mod.ts";
import type { Logger } from "./logger.ts";
import { maskAsLogger } from "./own-masking.ts";

/** The line that showed a throw with its history. */
interface Shown {
  readonly callId: number;
  readonly gist: string;
}

/** By origin of a throw, then by logger. */
const shown = /* @__PURE__ */ sharedState(
  "log.shownHistories",
  new WeakMap<object, Map<object, Shown>>(),
);

/** The history of `error` as text, masked by `snapshot` and as `logger` would mask its arguments. */
export function historyLines(
  error: unknown,
  snapshot: CallSnapshot["snapshot"],
  logger: Logger,
): string[] | undefined {
  const history = errorHistories.find?.(error);
  return history && linesOf(history, snapshot, logger);
}

function linesOf(
  history: ErrorHistory,
  snapshot: CallSnapshot["snapshot"],
  logger: Logger,
): string[] {
  return history.lines((args) => maskAsLogger(logger, snapshot(args, "args")));
}

/** Tells when a caller has reworded an error or added a field, which is worth printing again. */
function gistOf(error: unknown): string {
  try {
    const message = Object.getOwnPropertyDescriptor(Object(error), "message")?.value;
    return Object(error) === error
      ? `${Object.keys(error as object)} ${message}`.slice(0, 4096)
      : "";
  } catch {
    return "";
  }
}

/**
 * For the first line of a throw, its whole history. For a line further out, the id of the call whose
 * line has it. A call inside this one started later, so it has a higher id.
 */
export function claimHistory(
  error: unknown,
  call: CallSnapshot,
  logger: Logger,
  event: CallStart,
): { lines?: Json[]; loggedIn?: number } {
  const { id: callId } = event;
  const history = errorHistories.find?.(error, event);
  if (!history) return {};
  const [origin] = history.origins as [object];
  const [own, ...causes] = history.origins.map((each) => shown.get(each)?.get(logger));
  const gist = gistOf(error);
  if (own && own.gist === gist) return own.callId > callId ? { loggedIn: own.callId } : {};
  shown.set(origin, (shown.get(origin) ?? new Map()).set(logger, { callId, gist }));
  if (own || causes.some((cause) => cause && cause.callId > callId)) return {};
  return { lines: linesOf(history, call.snapshot, logger) };
}
