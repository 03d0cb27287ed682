import { errorHistories, type ErrorHistory } from "../../../support/error-history.ts";
import type { Json } from "../../../support/snapshot/mod.ts";
import { historyOf, linesOf } from "./call-history.ts";
import { findPath, topLevel } from "./history-stack.ts";
import { extendPath } from "./error-path.ts";

/** Lets `logCalls` print histories. */
export function offerToLog(): void {
  errorHistories.find = find;
}

function find(error: unknown, event?: { readonly args: object }): ErrorHistory | undefined {
  const found = findPath(error, event);
  if (!found) return;
  const origins = [];
  for (let path: typeof found.cause = found; path; path = path.cause) {
    origins.push(path.origin);
  }

  // The error may be caught on its way out, so the first line to show it is the only sure one.
  function lines(maskArguments: (args: Json) => Json): string[] {
    let path = found!;
    for (let level = topLevel(); level; level = level.caller) path = extendPath(path, level.site);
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
