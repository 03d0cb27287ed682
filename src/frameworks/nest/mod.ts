/**
 * A module for NestJS 10 or later.
 *
 * @module
 */
export { CallweaveBus } from "./bus.ts";
export { nestLogger } from "./logger.ts";
export { CallweaveModule } from "./module.ts";
export type { CallweaveAsyncOptions, CallweaveOptions } from "./options.ts";
