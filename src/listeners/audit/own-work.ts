// Keeps auditing from auditing itself, where a store or its pool is advised on the audited bus.
import { sharedState } from "../../core/internal.ts";
import { type Context, withContext } from "../../support/context/mod.ts";

const ownWork = /* @__PURE__ */ sharedState("audit.ownWork", { running: 0 });

/** Runs a store's work. The mark goes into the context, which durable delivery carries along. */
export async function asOwnWork<Result>(work: () => Result): Promise<Awaited<Result>> {
  ownWork.running++;
  try {
    return await withContext({ auditing: true }, work);
  } finally {
    ownWork.running--;
  }
}

/**
 * A timer or socket that a store opens keeps the mark for good, so for a live event the mark
 * counts only while some store is at work.
 */
export const isOwnWork = (context: Context, isDelivered: boolean): boolean =>
  context.auditing === true && (isDelivered || ownWork.running > 0);
