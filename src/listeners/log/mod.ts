/**
 * One log line for each call of an advised object, with secrets masked, on tslog or pino.
 *
 * @module
 */
export { logCalls } from "./log-calls.ts";
export type { Logger, LogLevel } from "./logger.ts";
export type { LogCallsOptions } from "./options.ts";
