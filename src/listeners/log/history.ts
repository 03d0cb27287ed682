import { sharedState } from "../../core/internal.ts";
import type { CallSnapshot, Json } from "../../support/snapshot/mod.ts";
import type { Logger } from "./logger.ts";
import { maskAsLogger } from "./own-masking.ts";

/** The history of one throw of an error. */
export interface ErrorHistory {
  /** Stands for this throw at every level that it passes. Those of its causes follow. */
  readonly origins: readonly object[];
  /** The whole chain, innermost first, with the callers that the error has yet to reach. */
  lines(maskArguments: (args: Json) => Json): string[];
}

/** What the log can ask of something that follows calls. It is asked in the caller's context. */
export interface HistorySource {
  historyOf(error: unknown): ErrorHistory | undefined;
  /** What masks the secrets of the calls in progress, if there are any. */
  callers(): { maskEchoes(json: Json): Json } | undefined;
}

const sources = /* @__PURE__ */ sharedState("log.historySources", new Set<HistorySource>());

/** From now on, log lines show the histories of `source`. Adding it again changes nothing. */
export function addHistorySource(source: HistorySource): void {
  sources.add(source);
}

/** The calls that `error` passed through, where a source has followed them. */
function errorHistoryOf(error: unknown): ErrorHistory | undefined {
  for (const source of sources) {
    const history = source.historyOf(error);
    if (history) return history;
  }
}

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
  return errorHistoryOf(error)?.lines((args) => maskAsLogger(logger, snapshot(args, "args")));
}

/** With `history()` on, what a caller holds secret is masked in the lines of its callees too. */
export function withCallersSecrets(call: CallSnapshot): CallSnapshot {
  for (const source of sources) {
    const callers = source.callers();
    if (!callers) continue;
    const { args, snapshot } = call;
    call = {
      args: callers.maskEchoes(args) as CallSnapshot["args"],
      snapshot: (value, key) => callers.maskEchoes(snapshot(value, key)),
    };
  }
  return call;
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
  { logger, callId }: { logger: Logger; callId: number },
): { lines?: Json[]; loggedIn?: number } {
  const history = errorHistoryOf(error);
  if (!history) return {};
  const [origin] = history.origins as [object];
  const [own, ...causes] = history.origins.map((each) => shown.get(each)?.get(logger));
  const gist = gistOf(error);
  if (own && own.gist === gist) return own.callId > callId ? { loggedIn: own.callId } : {};
  shown.set(origin, (shown.get(origin) ?? new Map()).set(logger, { callId, gist }));
  if (own || causes.some((cause) => cause && cause.callId > callId)) return {};
  return { lines: historyLines(error, call.snapshot, logger) };
}
