import { maskingNames, pickMasking } from "../snapshot/internal.ts";
import { maxTimerMs, optionChecker } from "../options/mod.ts";
import { snapshot, type SnapshotOptions } from "../snapshot/mod.ts";
import { createHandover } from "./handover.ts";
import type { AuditEntry } from "./record.ts";
import type { AuditStore } from "./store.ts";

/** What `auditCalls` and `auditListener` share. `redact` and the size limits are those of `snapshot`. */
export interface AuditOptions extends SnapshotOptions {
  /** Where the records go. */
  store: Pick<AuditStore, "append">;
  /** How many records may wait for the store, 250,000 by default. Further ones are refused. */
  maxPending?: number;
  /** How long the store has to confirm a record before that is reported, 30,000 by default. */
  timeoutMs?: number;
}

/** Checks the options now, rather than at the first event. `more` names the caller's own. */
export function readOptions(
  action: string,
  options: AuditOptions,
  more: string[],
): { masking: SnapshotOptions; send(entry: AuditEntry): Promise<void> } {
  const check = optionChecker(action);
  check.keys("options", options, ["store", ...more, ...maskingNames, "maxPending", "timeoutMs"]);
  const { store, maxPending = 250_000, timeoutMs = 30_000 } = options;
  check.that(typeof store?.append === "function", "store must have an append method", store);
  check.count("maxPending", maxPending);
  check.count("timeoutMs", timeoutMs, 1, maxTimerMs);
  const masking = pickMasking(options);
  snapshot(null, masking);
  return { masking, send: createHandover(store, maxPending, timeoutMs) };
}
