/**
 * A log line for each call, on the console or through tslog, pino, winston or LogTape.
 *
 * @module
 */
export { logCalls } from "./log-calls.ts";
export type { Logger, LogLevel } from "./logger.ts";
export type { LogCallsOptions } from "./options.ts";
