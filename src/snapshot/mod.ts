/**
 * Turns any value into plain JSON data that is safe to keep: bounded in size, with secrets masked.
 * Log lines, audit records and traces are all made of snapshots.
 *
 * @module
 */
export { snapshot } from "./snapshot.ts";
export { type CallSnapshot, snapshotCall } from "./snapshot-call.ts";
export { nameParameters } from "./parameters.ts";
export type { Json } from "./json.ts";
export type { SnapshotOptions } from "./options.ts";
export type { RedactRule } from "./redaction.ts";
