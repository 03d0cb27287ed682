// What this subject offers to those above it. It is no entry point of its own.
export { ValidationError, type ValidationIssue } from "./error.ts";
export type { ValidateOptions } from "./types.ts";
export { validate } from "./validate.ts";
