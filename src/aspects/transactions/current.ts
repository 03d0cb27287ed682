import { bindLazyWork } from "../../support/lazy/mod.ts";
import type { Runner } from "../../core/internal.ts";
import { refusal } from "../../support/options/mod.ts";
import type { TransactionMode } from "./mode.ts";
import {
  currentScopeOf,
  currentScopes,
  inScopes,
  originalScopes,
  Scope,
  sources,
} from "./scope.ts";

/**
 * Begins a transaction and awaits `work` in it. It commits if `work` resolves, and otherwise rolls
 * back. It must reject whenever it has not committed, and may call `work` again to retry. One that
 * declares the parameter `mode` gets it where a call asks for one, and must apply it or reject.
 * Calls join by the identity of such a runner, so make one for a database and share it.
 *
 * Each attempt has its own events, and an error that callweave wraps keeps its `code`, so a runner
 * can retry on "40001" even where the method caught that failure.
 *
 * `currentTransaction` returns what it hands to `work`. callweave sees none of that client's
 * statements and makes no savepoints on it, so await every statement. PostgreSQL answers COMMIT with
 * ROLLBACK and no error once a statement has failed, so send `select 1` there after `work`.
 */
export type TransactionRunner<Transaction = unknown> = (
  work: (transaction: Transaction) => Promise<unknown>,
  mode?: TransactionMode,
) => PromiseLike<unknown>;

export function ensureFunction(value: unknown, action: string, role: string): void {
  if (typeof value === "function") return;
  const show = (): string => value === null ? "null" : typeof value;
  throw refusal(action, `expected ${role} to be a function`, value, show);
}

/**
 * The transaction that `runner` has open for the running code, or `undefined`. It throws in work
 * that has outlived a rollback, or runs during the commit, which would otherwise write outside any
 * transaction. From our runners, it is a client that refuses statements once the transaction ends.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { currentTransaction, transactional, type TransactionRunner } from "callweave/transactions";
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
  const scope = currentScopeOf(runner);
  if (scope) {
    scope.ensureOpen(action);
    const { handle, session } = scope.root.client!;
    if (scope.runner === runner) return handle as Transaction;
    // Another runner of this database began it, perhaps for another library.
    return sources.get(runner)!.handleOf(scope.root, session!.connection) as Transaction;
  }
  const fence = originalScopes().find((each) => each.belongsTo(runner))?.root.fence;
  if (fence) throw new Error(`Cannot ${action}: ${fence}`);
}

/**
 * Runs `work`, and all that it starts, in no transaction. The rest of the context stays. It is for
 * timers and jobs that start inside a transaction and must not share its fate. A lazy query that
 * it returns is sent outside too.
 *
 * @example
 * ```ts
 * import { outsideTransaction } from "callweave/transactions";
 *
 * outsideTransaction(() => setTimeout(() => console.log("Refreshing the cache"), 10));
 * ```
 */
export function outsideTransaction<Result>(work: () => Result): Result {
  ensureFunction(work, "leave the transaction", "the work");
  if (!originalScopes().length) return work();
  return keepOutside(inScopes([], work)) as Result;
}

/** The generator may yield what it has, but its body would find no transaction and use the pool. */
export function fenceGenerator(generator: object, runner: unknown, label: string): void {
  const spent = new Scope(runner);
  spent.end(true);
  spent.fence = `the generator that ${label} returned runs after the commit. ` +
    `Do that work in the method, or in a transactional call`;
  bindLazyWork(generator, {
    run: (step) => inScopes([...currentScopes(), spent], step),
    captureCaller,
  });
}

/**
 * A query of Drizzle, knex or Prisma is sent when it is awaited, and so would join the transaction of
 * whoever awaits it. This keeps it outside, and so it does a generator or an Observable.
 */
const keepOutside = (result: unknown): unknown =>
  bindLazyWork(result, { run: (work) => inScopes([], work), captureCaller });

function captureCaller(): Runner {
  const scopes = originalScopes();
  return (work) => inScopes(scopes, work);
}
