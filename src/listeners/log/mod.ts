/**
 * One log line for each call of an advised object, with secrets masked, on the console or on
 * tslog, pino, winston or LogTape.
 *
 * @module
 */
export { logCalls } from "./log-calls.ts";
export type { Logger, LogLevel } from "./logger.ts";
export type { LogCallsOptions } from "./options.ts";
