import type { PGlite, Transaction } from "@electric-sql/pglite";
import { currentTransaction, type TransactionRunner } from "callweave/aspects";

/** A runner for `transactional` on PGlite. Make one for a database, and share it. */
export function pgliteRunner(db: PGlite): TransactionRunner<Transaction> {
  const runner: TransactionRunner<Transaction> = async (work) => {
    // "requiresNew" would wait for ever.
    if (currentTransaction(runner)) {
      throw new Error("Cannot begin a transaction inside another: PGlite has only one connection");
    }
    await db.transaction(async (transaction) => {
      await work(transaction);
      // After a failed statement, PostgreSQL turns COMMIT into ROLLBACK with no error. This fails.
      await transaction.query("select 1");
    });
  };
  return runner;
}
