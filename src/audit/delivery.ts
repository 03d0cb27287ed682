import type { Context } from "../context/mod.ts";
import { claimDelivery } from "../context/internal.ts";
import { isRecord } from "../core/internal.ts";

/** What a durable worker puts into the context of the listener that it calls. */
export interface Delivery {
  readonly id: string;
  readonly type: string;
  readonly time: number;
}

/**
 * The delivery that brought this very event. Events that a durable listener emits in its turn see
 * its delivery too, and under that one id all but the first would be dropped as duplicates.
 */
export function deliveryOf(
  { delivery }: Context,
  type: string | undefined,
  payload: unknown,
): Delivery | undefined {
  if (!isRecord(delivery) || typeof delivery.id !== "string") return undefined;
  if (type !== undefined && type !== delivery.type) return undefined;
  return claimDelivery(delivery, payload) ? delivery as unknown as Delivery : undefined;
}
