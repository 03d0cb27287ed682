import type { Query, Transaction } from "../../aspects/transactions/internal.ts";
import { firstBatch } from "../../support/batch-writer.ts";
import type { Link } from "./link.ts";
import { BATCH, isWanted, type Outgoing, storeAll, storeFailure } from "./outgoing.ts";

interface Held {
  readonly event: Outgoing;
  /** The transaction or savepoint in which it was emitted. */
  readonly scope: Transaction;
  release(): void;
}

/**
 * Stores events in a transaction, all together just before its commit. Until then the connection
 * is the method's own, and a rollback has nothing to undo. Savepoints share their transaction's
 * list, which keeps the events in order.
 *
 * `writeAfterwards` stores an event that its transaction cannot. It never rejects.
 */
export function transactionWriter(
  link: Link,
  writeAfterwards: (event: Outgoing) => Promise<void>,
): (held: Held) => void {
  const { directory } = link;
  const lists = new WeakMap<Transaction, Held[]>();

  async function write(
    root: Transaction,
    list: Held[],
    handle: unknown,
    send?: Query,
  ): Promise<void> {
    const { tables } = link;
    const anyIsWanted = (): boolean => list.some(({ event }) => isWanted(event, directory));
    const leave = (): void =>
      root.afterCommit(() => Promise.all(list.map(({ event }) => writeAfterwards(event))));

    if (!anyIsWanted()) {
      // A transaction that may have nothing to store is not refused for being unable to.
      if (!tables || !link.canSendThrough(send)) return leave();
      await directory.read(tables, link.executorOf(handle, send));
      if (!anyIsWanted()) return;
    }
    // Subscribing takes a second connection, for which PGlite would wait for ever.
    if (!tables || list.some(({ event }) => event.recipient?.isReady === false)) {
      throw new Error("await durable.start() before the first transaction");
    }
    const db = link.executorOf(handle, send);
    // It asks first, since an insert that the server refuses would abort the transaction.
    if (!root.isWritable && await tables.isReadOnly(db)) return leave();
    const due: string[] = [];
    for (let done = 0; done < list.length;) {
      const batch = firstBatch(list.slice(done, done + BATCH.maxItems), BATCH);
      due.push(...await storeAll(batch.map(({ event }) => event), tables, directory, db));
      done += batch.length;
    }
    root.afterCommit(() => Promise.resolve(link.notify(due)));
  }

  function startList(root: Transaction): Held[] {
    const list: Held[] = [];
    lists.set(root, list);
    root.beforeCommit(async (handle, send) => {
      lists.delete(root);
      const kept = list.filter(({ scope }) => scope.isOpen);
      try {
        if (kept.length) await write(root, kept, handle, send);
      } catch (cause) {
        const { event } = kept.find(({ event }) => event.body === cause) ??
          kept.find(({ event }) => isWanted(event, directory)) ?? kept[0]!;
        throw storeFailure(event, directory, cause);
      }
    });
    root.ended.then(() => {
      lists.delete(root);
      for (const { release } of list.splice(0)) release();
    });
    return list;
  }

  return (held) => {
    const root = held.scope.root;
    (lists.get(root) ?? startList(root)).push(held);
  };
}
