import * as v from "valibot";
import { currentContext } from "../../support/context/mod.ts";
import { check, optionsOf } from "../../support/options/mod.ts";
import { captureContext } from "./capture.ts";
import type { Head, Signers } from "./chain.ts";
import { type EncodedEntry, encodeEntry } from "./record.ts";
import { type Line, type Scan, scanOptions, visitLines } from "./scan.ts";
import type { AuditPruneOptions, AuditPruneResult } from "./store.ts";
import { formatTime, timeBound } from "./time.ts";
import { judge, Walk } from "./verify.ts";

/** The options of `prune`, checked, and who asked for it. */
export interface PrunePlan extends AuditPruneOptions {
  readonly before: string;
  readonly actor: string | undefined;
}

/** What a store has to do: append `checkpoint`, and only then remove the lines up to `last`. */
export interface Cut {
  readonly checkpoint: EncodedEntry;
  /** Absent where somebody has removed them already. */
  readonly last: Line | undefined;
}

/** Where so many records at the start are all recent, there is nothing to do and the rest is not read. */
const RECENT_ENOUGH = 1000;

export function planPrune(options: AuditPruneOptions): PrunePlan {
  const schema = optionsOf({
    before: timeBound(),
    force: v.optional(v.boolean()),
    ...scanOptions(),
  });
  const { actor } = captureContext(currentContext(), {});
  return { ...check("prune the audit records", schema, options), actor };
}

/**
 * Finds the run of old records at the start of a chain. They must verify, as must the first that is
 * kept: else a routine prune would cover up a removal, or drop a record whose time was falsified.
 */
export async function findCut(
  scan: Scan,
  signers: Signers,
  seen: Head,
  plan: PrunePlan,
  place: string,
): Promise<AuditPruneResult & { cut?: Cut }> {
  const { before, actor } = plan;
  const walk = new Walk(seen);
  let lastPruned: Head | undefined;
  let last: Line | undefined;
  let previous: Line | undefined;
  let [passed, removed, heldBack] = [0, 0, 0];
  let isKeeping = false;
  let recent = 0;
  const isIdle = () => recent >= RECENT_ENOUGH && passed === 1 && !heldBack && !plan.force;

  await visitLines(scan, plan, (line) => {
    const judged = judge(line, signers);
    walk.step(line, judged);
    const { record, flaw } = judged;
    const isRecent = record !== undefined && record.time >= before;
    if (isRecent) recent++;
    if (isKeeping) {
      if (record && !isRecent && !record.pruned) heldBack++;
      return isIdle();
    }
    isKeeping = isRecent;
    // Only a sound record can tell where the chain is cut.
    if (!flaw) {
      [lastPruned, last, removed] = isRecent
        ? [{ sequence: record.sequence - 1, hash: record.previous }, previous, passed]
        : [record, line, passed + 1];
    }
    previous = line;
    passed++;
  });
  if (isIdle()) return { removed, heldBack };

  const { count, firstBad } = walk.verdict();
  const fault = count <= removed ? firstBad?.message : undefined;
  if (fault && !plan.force) {
    const remedy = "To prune all the same, and note that in the checkpoint, pass force (--force).";
    const message = `Cannot prune ${place}: ${fault}. Nothing was removed. ${remedy}`;
    throw Object.assign(new Error(message), { firstBad });
  }
  if (!lastPruned?.sequence || !(removed || fault)) return { removed: 0, heldBack };
  const checkpoint = encodeEntry({
    time: formatTime(Date.now()),
    actor,
    type: "audit.pruned",
    outcome: "event",
    pruned: { sequence: lastPruned.sequence, hash: lastPruned.hash, before, fault },
  });
  return { removed, heldBack, cut: { checkpoint, last } };
}
