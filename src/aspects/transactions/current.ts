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
 * A function `(work, mode?)` that awaits `work` in a new transaction, commits if it resolves, and
 * otherwise rolls back. It must reject unless it committed. Share one runner per database.
 *
 * @remarks Calls join a transaction only if they have the same runner. A runner that declares the
 * parameter `mode` must apply it or reject. It may call `work` again to retry: each attempt has its
 * own events, and a wrapped error keeps its `code`, such as "40001", even if the method caught it.
 *
 * `currentTransaction` returns what the runner passes to `work`. callweave does not see that
 * client's statements and makes no savepoints on it, so await every statement. After a failed
 * statement, PostgreSQL answers COMMIT with a silent ROLLBACK, so send `select 1` after `work`.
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
 * Returns the transaction that `runner` has open for the running code, or `undefined`. It throws
 * during the commit and after a rollback.
 *
 * @remarks Such work would otherwise write outside any transaction. With the runners of this
 * package, the result is a client that refuses statements once the transaction has ended.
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
 * Runs `work`, and everything that it starts, outside any transaction. The context is kept.
 *
 * @remarks Use it for timers and jobs that start inside a transaction. A lazy query that `work`
 * returns also runs outside.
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
