// What this subject offers to those above it. It is no entry point of its own.
export {
  type CallRecord,
  describeReason,
  type EndRecord,
  type ExitRecord,
  type FunctionName,
  type FunctionRecord,
  type Header,
  type OutcomeRecord,
  type ProcessRecord,
  type ResumeRecord,
  type TraceRecord,
  type UntracedRecord,
  type ValuePath,
} from "./format.ts";
export { isScript } from "./launch.ts";
export { parseHeader, parseRecord } from "./parse-record.ts";
export { cappedText, counted, summarize } from "./summary.ts";
export { type TraceJob, traceProgram } from "./trace-program.ts";
