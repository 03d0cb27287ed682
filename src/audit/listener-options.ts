import { snapshot, type SnapshotOptions } from "../snapshot/mod.ts";
import { checkCount, checkNames, refusal } from "./checks.ts";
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

const MASKING = ["redact", "maxDepth", "maxEntries", "maxStringLength", "maxTotalLength"];

/** Checks the options now, rather than at the first event. `more` names the caller's own. */
export function readOptions(
  action: string,
  options: AuditOptions,
  more: string[],
): { masking: SnapshotOptions | undefined; send(entry: AuditEntry): Promise<void> } {
  checkNames(action, options, ["store", ...more, ...MASKING, "maxPending", "timeoutMs"]);
  const { store, maxPending = 250_000, timeoutMs = 30_000 } = options;
  if (typeof store?.append !== "function") {
    throw refusal(action, "store must have an append method", store);
  }
  checkCount(action, "maxPending", maxPending);
  checkCount(action, "timeoutMs", timeoutMs, 1, 2 ** 31 - 1);
  const given = Object.entries(options).filter(([name]) => MASKING.includes(name));
  const masking = given.length ? Object.fromEntries(given) : undefined;
  snapshot(null, masking);
  return { masking, send: createHandover(store, maxPending, timeoutMs) };
}
