// How advice gives a call's audit record its changes.
import { sharedState } from "../../core/internal.ts";
import type { Call, CallStart } from "../../core/mod.ts";
import type { CallSnapshot, SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { AuditEntry } from "./record.ts";

/**
 * Gives masked JSON. Each audit listener of the call asks once, as the call ends, with its own
 * masking and its snapshot of the call, which knows the call's secrets.
 */
export type DescribeChanges = (
  masking: SnapshotOptions,
  call: CallSnapshot,
) => Pick<AuditEntry, "changes" | "changesError">;

/** By the `args` that all the events of one call share. */
const described = /* @__PURE__ */ sharedState(
  "audit.changes",
  new WeakMap<object, DescribeChanges>(),
);

/** Call it before the call ends. It replaces what was attached to the call before. */
export function attachChanges({ event }: Pick<Call, "event">, describe: DescribeChanges): void {
  if (event) described.set(event.args, describe);
}

export const changesOf = (event: Pick<CallStart, "args">): DescribeChanges | undefined =>
  described.get(event.args);
