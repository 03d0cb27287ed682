/**
 * A NestJS module that advises providers, provides the bus, puts the request into the context and
 * answers callweave's errors. It needs Nest 10 or later.
 *
 * @module
 */
export { CallweaveBus } from "./bus.ts";
export { nestLogger } from "./logger.ts";
export { CallweaveModule } from "./module.ts";
export type { CallweaveAsyncOptions, CallweaveOptions } from "./options.ts";
