/**
 * Tests without sleeping. `observe` runs some work, waits for all that it set off, and gives the
 * events and calls. It needs nothing of a test runner, and so works under any.
 *
 * @module
 */
export { observe, type ObserveOptions } from "./observe.ts";
export type { Observation, ObservedCall } from "./types.ts";
