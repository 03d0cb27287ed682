import type { Query, Transaction } from "../../aspects/transactions/internal.ts";
import type { Executor } from "./boss.ts";
import type { Envelope } from "./envelope.ts";
import { whileStoring } from "./event-context.ts";
import type { PendingBytes } from "./pending-bytes.ts";
import { firstBatch, type Queue, storeFailure } from "./queue.ts";

/** Events of one listener in one transaction or savepoint. */
const MAX_EVENTS = 100_000;

export type Adapt = (handle: never) => Executor;

interface Dependencies {
  readonly adapt?: Adapt;
  readonly pending: PendingBytes;
  /** Stores an event that its transaction cannot. It never rejects. */
  writeAfterwards(envelope: Envelope): Promise<void>;
}

/** The events of one transaction or savepoint. */
interface Batch {
  readonly envelopes: Envelope[];
  bytes: number;
}

function executorOf(send?: Query): Executor {
  if (send) return { executeSql: async (text, values) => ({ rows: await send(text, values) }) };
  throw new TypeError(
    "callweave cannot send statements through a runner of your own. Use one from " +
      "callweave/transactions, or pass createDurable the option adapt, such as fromKnex",
  );
}

/** Asks the server first, since an insert that it refuses would abort the transaction. */
async function isReadOnly(db: Executor): Promise<boolean> {
  const { rows } = await db.executeSql("select current_setting('transaction_read_only') as mode");
  return (rows[0] as { mode?: string } | undefined)?.mode === "on";
}

/**
 * Stores events in a transaction, all together just before its commit. Until then the connection
 * is the method's own, and a rollback has nothing to undo.
 */
export function transactionWriter(
  queue: Queue,
  { adapt, pending, writeAfterwards }: Dependencies,
): (transaction: Transaction, envelope: Envelope) => void {
  const batches = new WeakMap<Transaction, Batch>();

  async function write(
    transaction: Transaction,
    batch: Batch,
    handle: unknown,
    send?: Query,
  ): Promise<void> {
    const { envelopes } = batch;
    batches.delete(transaction);
    // Creating the queue takes a second connection, for which PGlite would wait for ever.
    if (!queue.isReady) throw new Error("await durable.start() before the first transaction");
    const db = adapt ? adapt(handle as never) : executorOf(send);
    // Without one, pg-boss would store the events outside the transaction.
    if (typeof db?.executeSql !== "function") throw new TypeError("adapt returned no executeSql");
    if (!transaction.isWritable && await whileStoring(() => isReadOnly(db))) {
      return transaction.afterCommit(() => Promise.all(envelopes.map(writeAfterwards)));
    }
    while (envelopes.length) {
      await queue.insert(envelopes.splice(0, firstBatch(envelopes).length), db);
    }
  }

  function startBatch(transaction: Transaction): Batch {
    const batch: Batch = { envelopes: [], bytes: 0 };
    batches.set(transaction, batch);
    transaction.beforeCommit((handle, send) =>
      write(transaction, batch, handle, send).catch((cause) =>
        Promise.reject(storeFailure(queue, cause))
      )
    );
    transaction.ended.then((committed) => {
      batches.delete(transaction);
      pending.giveBack(batch.bytes);
      if (committed) queue.onStored?.();
    });
    return batch;
  }

  return (transaction, envelope) => {
    const batch = batches.get(transaction) ?? startBatch(transaction);
    if (batch.envelopes.length >= MAX_EVENTS) {
      throw storeFailure(queue, new RangeError(`${MAX_EVENTS} are waiting to be stored already`));
    }
    batch.bytes += pending.take(envelope, false);
    batch.envelopes.push(envelope);
  };
}
