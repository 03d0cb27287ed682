import { currentScopes, ensureFunction, inScopes, openScope } from "./scope.ts";

/**
 * Begins a transaction and awaits `work` in it. It commits if `work` resolves, and otherwise rolls
 * back. It must reject whenever it has not committed, and may call `work` again to retry.
 */
export type TransactionRunner<Transaction = unknown> = (
  work: (transaction: Transaction) => Promise<unknown>,
) => PromiseLike<unknown>;

/**
 * The transaction that `runner` has open for the running code, or `undefined`. It throws in work
 * that has outlived a rollback, which would otherwise write outside any transaction.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { currentTransaction, transactional, type TransactionRunner } from "callweave/aspects";
 *
 * const runner: TransactionRunner<{ id: number }> = (work) => work({ id: 1 });
 * const orders = aspect({ place: async () => currentTransaction(runner)?.id }, {
 *   use: [transactional(runner)],
 * });
 * console.log(await orders.place(), currentTransaction(runner)); // 1 undefined
 * ```
 */
export function currentTransaction<Transaction>(
  runner: TransactionRunner<Transaction>,
): Transaction | undefined {
  const action = "get the current transaction";
  ensureFunction(runner, action, "the runner");
  return openScope(runner, action)?.handle as Transaction | undefined;
}

/**
 * Runs `work`, and all that it starts, in no transaction. The rest of the context stays. It is for
 * timers and jobs that start inside a transaction and must not share its fate.
 *
 * @example
 * ```ts
 * import { outsideTransaction } from "callweave/aspects";
 *
 * outsideTransaction(() => setTimeout(() => console.log("Refreshing the cache"), 10));
 * ```
 */
export function outsideTransaction<Result>(work: () => Result): Result {
  ensureFunction(work, "leave the transaction", "the work");
  return currentScopes().length ? inScopes([], work) : work();
}
