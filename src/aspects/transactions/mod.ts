/**
 * Transactions around methods, with a runner for each database library.
 *
 * @module
 */
export { currentTransaction, outsideTransaction, type TransactionRunner } from "./current.ts";
export { afterCommit, afterRollback } from "./listeners.ts";
export type { IsolationLevel, TransactionMode } from "./mode.ts";
export { drizzleRunner } from "./runners/drizzle.ts";
export { knexRunner } from "./runners/knex.ts";
export { kyselyRunner } from "./runners/kysely.ts";
export { pgRunner } from "./runners/pg.ts";
export { pgliteRunner } from "./runners/pglite.ts";
export { prismaRunner } from "./runners/prisma.ts";
export type { DatabaseRunner, RunnerOptions } from "./runners/runner.ts";
export { sqliteRunner } from "./runners/sqlite.ts";
export { typeormRunner } from "./runners/typeorm.ts";
export { transactional, type TransactionalOptions } from "./transactional.ts";
