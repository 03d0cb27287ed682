/**
 * Listeners that survive a crash, on pg-boss.
 *
 * @module
 */
export { createDurable } from "./durable.ts";
export type { DeliveredCall, DeliveredReturn, DeliveredThrow, Delivery } from "./delivered.ts";
export type { DeadLetter } from "./dead-letters.ts";
export type { DurableListenerOptions, DurableOptions } from "./options.ts";
export type { Durable } from "./types.ts";
