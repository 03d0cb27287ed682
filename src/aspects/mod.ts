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
