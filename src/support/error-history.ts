// Lets the log print the call history of an error, though neither it nor `history()` loads the other.
import { sharedState } from "../core/internal.ts";
import type { Json } from "./snapshot/mod.ts";

/** The history of one throw of an error. */
export interface ErrorHistory {
  /** Stands for this throw at every level that it passes. Those of its causes follow. */
  readonly origins: readonly object[];
  /** The whole chain, innermost first, with the callers that the error has yet to reach. */
  lines(maskArguments: (args: Json) => Json): string[];
}

interface Histories {
  /** Set by `history()`. It is asked in the caller's context, with the call's event if there is one. */
  find?(error: unknown, event?: { readonly args: object }): ErrorHistory | undefined;
}

export const errorHistories: Histories = /* @__PURE__ */ sharedState("errorHistories", {});
