import { sharedState } from "../../../core/internal.ts";
import {
  addHistorySource,
  type ErrorHistory,
  type HistorySource,
} from "../../../listeners/log/internal.ts";
import type { Json } from "../../../support/snapshot/mod.ts";
import { historyOf, linesOf } from "./call-history.ts";
import { findPath, historyStack } from "./history-stack.ts";
import { extendPath } from "./error-path.ts";

const source: HistorySource = /* @__PURE__ */ sharedState("trace.historySource", {
  historyOf: find,
  callers: () => historyStack.values,
});

/** Lets `logCalls` print histories, and mask what the calls around a call hold secret. */
export function offerToLog(): void {
  addHistorySource(source);
}

function find(error: unknown): ErrorHistory | undefined {
  const found = findPath(error);
  if (!found) return;
  const origins = [];
  for (let path: typeof found.cause = found; path; path = path.cause) {
    origins.push(path.origin);
  }

  // The error may be caught on its way out, so the first line to show it is the only sure one.
  function lines(maskArguments: (args: Json) => Json): string[] {
    let path = found!;
    for (let frame = historyStack.top; frame; frame = frame.caller) {
      path = extendPath(path, frame.data.site);
    }
    const calls = historyOf(path);
    // Twice, since the mask learns a secret only where it meets it under its name.
    for (let pass = 0; pass < 2; pass++) {
      for (let part: typeof calls.cause = calls; part; part = part.cause) {
        for (const entry of part) {
          const args = entry.args && maskArguments(entry.args);
          if (args) Object.assign(entry, { args: typeof args === "object" ? args : { args } });
        }
      }
    }
    return linesOf(calls).map((line) => line.trim());
  }
  return { origins, lines };
}
