/**
 * Which methods ran, in what order and with which arguments: the call history of an error, a flight
 * recorder, the call tree with timings, and OpenTelemetry spans. Every value is a masked snapshot.
 *
 * @module
 */
export { BoundaryError, boundaryErrors, type BoundaryErrorsOptions } from "./boundary.ts";
export { type CallHistory, callHistory, type HistoryEntry } from "./call-history.ts";
export { type CallRecorder, callRecorder, type CallRecorderOptions } from "./call-recorder.ts";
export { type FlightRecorder, flightRecorder } from "./flight-recorder.ts";
export { history } from "./history.ts";
export type { MethodCount, MethodStats } from "./method-table.ts";
export type { TraceOptions } from "./options.ts";
export { otelSpans } from "./otel-spans.ts";
export type { CallNode, RecordedCall } from "./recorded-call.ts";
export type { FlightRecorderOptions } from "./recording.ts";
export type { OtelSpansOptions } from "./span-types.ts";
export { withFrame } from "./with-frame.ts";
