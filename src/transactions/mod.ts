// What this subject offers to those above it. It is no entry point of its own.
export { currentTransaction, outsideTransaction, type TransactionRunner } from "./current.ts";
export { afterCommit, afterRollback } from "./listeners.ts";
export { transactional, type TransactionalOptions } from "./transactional.ts";
