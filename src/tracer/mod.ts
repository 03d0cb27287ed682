// What this subject offers to those above it. It is no entry point of its own.
export {
  type CallRecord,
  describeReason,
  type EndRecord,
  FORMAT,
  type Header,
  type TraceRecord,
  type UntracedRecord,
  VERSION,
} from "./format.ts";
export { isSourceFile } from "./included-files.ts";
export { counted, summarize } from "./summary.ts";
export { type TraceJob, traceProgram } from "./trace-program.ts";
