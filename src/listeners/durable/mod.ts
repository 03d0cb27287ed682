/**
 * Listeners that survive a crash. Their events are stored through your pg-boss instance, inside
 * the publisher's transaction, and delivered at least once.
 *
 * @module
 */
export { createDurable } from "./durable.ts";
export type { DeliveredCall, DeliveredReturn, DeliveredThrow, Delivery } from "./delivered.ts";
export type { DeadLetter } from "./dead-letters.ts";
export type { DurableListenerOptions, DurableOptions } from "./options.ts";
export type { Durable } from "./types.ts";
