import type { TransactionRunner } from "callweave/aspects";
import type { Knex } from "knex";

/** A runner for `transactional` on knex. Make one for a database, and share it. */
export function knexRunner(knex: Knex): TransactionRunner<Knex.Transaction> {
  return (work) =>
    knex.transaction(async (transaction) => {
      await work(transaction);
      // After a failed statement, PostgreSQL turns COMMIT into ROLLBACK with no error. This fails.
      await transaction.raw("select 1");
    });
}
