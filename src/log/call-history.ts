import { errorHistory } from "./error-history.ts";
import type { CallSnapshot, Json } from "../snapshot/mod.ts";

/** The line that showed a throw with its history. */
interface Shown {
  readonly callId: number;
  readonly gist: string;
}

/** By origin of a throw, then by logger. */
const shown = new WeakMap<object, Map<object, Shown>>();

/** With `history()` on, what a caller holds secret is masked in the lines of its callees too. */
export function withCallersSecrets(call: CallSnapshot): CallSnapshot {
  const callers = errorHistory.callers?.();
  if (!callers) return call;
  return {
    args: callers.maskEchoes(call.args) as CallSnapshot["args"],
    snapshot: (value, key) => callers.maskEchoes(call.snapshot(value, key)),
  };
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
  { logger, callId }: { logger: object; callId: number },
): { lines?: Json[]; loggedIn?: number } {
  const history = errorHistory.find?.(error);
  if (!history) return {};
  const [origin] = history.origins as [object];
  const [own, ...causes] = history.origins.map((each) => shown.get(each)?.get(logger));
  const gist = gistOf(error);
  if (own && own.gist === gist) return own.callId > callId ? { loggedIn: own.callId } : {};
  shown.set(origin, (shown.get(origin) ?? new Map()).set(logger, { callId, gist }));
  if (own || causes.some((cause) => cause && cause.callId > callId)) return {};
  return { lines: history.lines((args) => call.snapshot(args, "args")) };
}
