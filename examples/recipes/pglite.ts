import type { PGlite, Transaction } from "@electric-sql/pglite";
import type { TransactionRunner } from "callweave/aspects";

/** A runner for `transactional` on PGlite. Make one for a database, and share it. */
export function pgliteRunner(db: PGlite): TransactionRunner<Transaction> {
  return (work) =>
    db.transaction(async (transaction) => {
      await work(transaction);
      // After a failed statement, PostgreSQL turns COMMIT into ROLLBACK with no error. This fails.
      await transaction.query("select 1");
    });
}
