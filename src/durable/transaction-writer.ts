import type { Scope } from "../transactions/internal.ts";
import type { Executor } from "./boss.ts";
import { MAX_WAITING, storeFailure, tooMany } from "./direct-writer.ts";
import type { Envelope } from "./envelope.ts";
import type { Queue } from "./queue.ts";

export type Adapt = (transaction: never) => Executor;

function executorOf(transaction: unknown): Executor {
  const { executeSql, query } = (transaction ?? {}) as Record<string, unknown>;
  if (typeof executeSql === "function") return transaction as Executor;
  if (typeof query === "function") {
    return { executeSql: (text, values) => query.call(transaction, text, values) };
  }
  throw new TypeError(
    "the transaction has no query method. Pass createDurable the option adapt, such as fromKnex",
  );
}

/**
 * Stores events in a transaction, all together just before its commit. Until then the connection
 * is the method's own, and a rollback has nothing to undo.
 */
export function transactionWriter(
  queue: Queue,
  adapt: Adapt = executorOf,
): (scope: Scope, envelope: Envelope) => void {
  const waitingIn = new WeakMap<Scope, Envelope[]>();

  async function write(scope: Scope, waiting: Envelope[]): Promise<void> {
    waitingIn.delete(scope);
    try {
      // Creating the queue takes a second connection, for which PGlite would wait for ever.
      if (!queue.isReady) throw new Error("await durable.start() before the first transaction");
      const db = adapt(scope.handle as never);
      // Without one, pg-boss would store the events outside the transaction.
      if (typeof db?.executeSql !== "function") throw new TypeError("adapt returned no executeSql");
      while (waiting.length) await queue.insertSome(waiting, db);
    } catch (cause) {
      throw storeFailure(queue, cause);
    }
  }

  return (scope, envelope) => {
    const waiting = waitingIn.get(scope) ?? [];
    if (waiting.length >= MAX_WAITING) throw tooMany(queue);
    if (waiting.push(envelope) > 1) return;
    waitingIn.set(scope, waiting);
    scope.beforeCommit.push(() => write(scope, waiting));
    scope.ended.then((committed) => {
      waitingIn.delete(scope);
      if (committed) queue.onStored?.();
    });
  };
}
