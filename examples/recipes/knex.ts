import type { TransactionRunner } from "callweave/aspects";
import type { Knex } from "knex";

/** A runner for `transactional` on knex. Make one for a database, and share it. */
export function knexRunner(knex: Knex): TransactionRunner<Knex.Transaction> {
  return (work) => knex.transaction(work);
}
