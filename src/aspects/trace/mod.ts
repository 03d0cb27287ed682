/**
 * Call histories of errors, call recorders and OpenTelemetry spans. All values are masked
 * snapshots.
 *
 * @module
 */
export { BoundaryError, boundaryErrors, type BoundaryErrorsOptions } from "./boundary.ts";
export { type CallHistory, callHistory, type HistoryEntry } from "./history/call-history.ts";
export {
  type CallRecorder,
  callRecorder,
  type CallRecorderOptions,
} from "./recorders/call-recorder.ts";
export { type FlightRecorder, flightRecorder } from "./recorders/flight-recorder.ts";
export { history } from "./history/history.ts";
export type { MethodCount, MethodStats } from "./recorders/method-table.ts";
export type { TraceOptions } from "./options.ts";
export { otelSpans, type OtelSpansOptions } from "./otel-spans.ts";
export type { CallNode, RecordedCall } from "./recorders/recorded-call.ts";
export type { FlightRecorderOptions } from "./recorders/recording.ts";
export { withFrame } from "./history/with-frame.ts";
