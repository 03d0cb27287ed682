// What this subject offers to those above it. It is no entry point of its own.
export { runChild } from "./child.ts";
export { closeTrace } from "./close-trace.ts";
export {
  type CallRecord,
  type EndRecord,
  FORMAT,
  type Header,
  lineOf,
  type TraceRecord,
  type UntracedRecord,
  VERSION,
} from "./format.ts";
export { findIncluded, isSourceFile } from "./included-files.ts";
export { describeReason } from "./reasons.ts";
export { chooseRuntime } from "./runtime.ts";
export { type Settings, SETTINGS_VARIABLE } from "./settings.ts";
export { counted, summarize } from "./summary.ts";
