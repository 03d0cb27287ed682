/**
 * Ready-made aspects.
 *
 * @module
 */
export { transactional, type TransactionalOptions } from "./transactions/mod.ts";
export {
  currentTransaction,
  outsideTransaction,
  type TransactionRunner,
} from "./transactions/mod.ts";
export { afterCommit, afterRollback } from "./transactions/mod.ts";
export { validate } from "./validation/mod.ts";
export { ValidationError, type ValidationIssue } from "./validation/mod.ts";
export type { ValidateOptions } from "./validation/mod.ts";
export { interceptor, type InterceptorSteps } from "./interceptor.ts";
export { VetoError } from "./veto-error.ts";
export { asResult, type ResultView } from "./as-result.ts";
export { flatMap, map, type Result } from "./result.ts";
export { type Policy, type PolicyOptions, withPolicy } from "./with-policy.ts";
export { currentSignal } from "../support/current-signal.ts";
export { type CacheAspect, cached, type CachedOptions } from "./cache/mod.ts";
export type { CacheStore, EvictOptions } from "./cache/mod.ts";
export { callMetrics, type CallMetricsOptions } from "./metrics/mod.ts";
