/**
 * Ready-made aspects: plain values that compose in any order.
 *
 * @module
 */
export { transactional, type TransactionalOptions } from "./transactional.ts";
export {
  currentTransaction,
  outsideTransaction,
  type TransactionRunner,
} from "./transaction-current.ts";
export { afterCommit, afterRollback } from "./transaction-listeners.ts";
export { validate } from "./validation/validate.ts";
export { ValidationError, type ValidationIssue } from "./validation/error.ts";
export type { ValidateOptions } from "./validation/types.ts";
export { interceptor, type InterceptorSteps } from "./interceptor.ts";
export { VetoError } from "./veto-error.ts";
export { asResult, type ResultView } from "./as-result.ts";
export { flatMap, map, type Result } from "./result.ts";
export { type Policy, type PolicyOptions, withPolicy } from "./with-policy.ts";
export { currentSignal } from "./current-signal.ts";
