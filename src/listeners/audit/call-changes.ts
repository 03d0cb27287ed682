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

/** By the `args` that all the events of one call share, and then by the aspect that attached them. */
const described = /* @__PURE__ */ sharedState(
  "audit.changes",
  new WeakMap<object, Map<object, DescribeChanges>>(),
);

/** Call it before the call ends. It replaces what the same `source` attached to the call before. */
export function attachChanges(
  { event }: Pick<Call, "event">,
  source: object,
  describe: DescribeChanges,
): void {
  if (event) described.set(event.args, new Map(described.get(event.args)).set(source, describe));
}

/** The changes from all sources, one after the other, and the first failure among them. */
export function changesOf(event: Pick<CallStart, "args">): DescribeChanges | undefined {
  const sources = described.get(event.args);
  return sources && ((masking, call) => {
    const parts = [...sources.values()].map((describe) => describe(masking, call));
    const lists = parts.flatMap(({ changes }) => changes ? [changes] : []);
    return {
      changes: lists.length > 0 ? lists.flat() : undefined,
      changesError: parts.find((part) => "changesError" in part)?.changesError,
    };
  });
}
