// What this subject offers to those above it. It is no entry point of its own.
export { callMetrics, type CallMetricsOptions } from "./call-metrics.ts";
