/**
 * Tests that wait for listeners without sleeping, under any test runner.
 *
 * @module
 */
export { observe, type ObserveOptions } from "./observe.ts";
export type { Observation, ObservedCall } from "./types.ts";
