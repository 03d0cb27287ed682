/**
 * Which methods ran, in what order and with which arguments: the call history of an error, a flight
 * recorder, the call tree with timings, and OpenTelemetry spans. Every value is a masked snapshot.
 *
 * @module
 */
export { history } from "./history.ts";
export type { TraceOptions } from "./options.ts";
