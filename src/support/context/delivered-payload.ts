import { sharedState } from "../../core/internal.ts";

const payloads = /* @__PURE__ */ sharedState("context.payloads", new WeakMap<object, unknown>());

/**
 * Whether `payload` is the one that a durable `delivery` brought, and not that of an event which its
 * listener emits in turn. The first payload that is claimed for a delivery counts.
 */
export function claimDelivery(delivery: object, payload: unknown): boolean {
  if (!payloads.has(delivery)) payloads.set(delivery, payload);
  return Object.is(payloads.get(delivery), payload);
}
