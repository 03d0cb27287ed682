import type { PGlite, Transaction } from "@electric-sql/pglite";
import { currentTransaction, type TransactionRunner } from "callweave/aspects";

/** A runner for `transactional` on PGlite. Make one for a database, and share it. */
export function pgliteRunner(db: PGlite): TransactionRunner<Transaction> {
  const runner: TransactionRunner<Transaction> = async (work) => {
    // "requiresNew" would wait for ever.
    if (currentTransaction(runner)) {
      throw new Error("Cannot begin a transaction inside another: PGlite has only one connection");
    }
    await db.transaction(work);
  };
  return runner;
}
