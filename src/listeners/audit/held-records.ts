// A record that is made in a transaction is held until that ends, so that it can tell its fate. Where
// the store is on the same database, the record is also staged just before the commit, in the
// transaction itself. Staging takes no lock on the chain.
import { randomUUID } from "node:crypto";
import {
  outsideTransaction,
  type Query,
  type Transaction,
} from "../../aspects/transactions/internal.ts";
import { sharedState } from "../../core/internal.ts";
import type { Staged } from "./create-store.ts";
import { failure, failureFrom, type Handover } from "./handover.ts";
import { shortageOf, weightOfText } from "./heap-budget.ts";
import { type AuditEntry, checkEntry, type EncodedEntry, encodeEntry } from "./record.ts";

interface Held {
  /** Only text waits, which keeps no live value alive. */
  readonly json: string;
  readonly transactions: readonly Transaction[];
  /** It is dropped unless it commits with the transaction. */
  readonly isProvisional: boolean;
  staged?: { readonly id: string; readonly isRolledBack: boolean; readonly by: Staged };
  readonly send: Handover["send"];
  resolve(isStored: boolean | Promise<boolean>): void;
}

/** The records of one transaction, in order. */
interface Batch {
  readonly records: Held[];
  /** Those that no step before the commit has seen yet. */
  readonly unstaged: Held[];
}

/**
 * Stores an entry once all of `transactions` have ended, at once if they have. It resolves to false
 * only for a provisional entry that was dropped.
 */
export type Hold = (
  entry: AuditEntry,
  transactions: readonly Transaction[],
  isProvisional?: boolean,
) => Promise<boolean>;

const isOver = ({ isCommitted, isRolledBack }: Transaction): boolean => isCommitted || isRolledBack;

const entryOf = ({ json }: Held, id: string | undefined, isRolledBack: boolean): AuditEntry => ({
  id,
  ...JSON.parse(json),
  rolledBack: isRolledBack || undefined,
});

/** All the listeners of one store share their batches, which keeps its records in order. */
const batchesByStore = /* @__PURE__ */ sharedState(
  "audit.batches",
  new WeakMap<object, WeakMap<Transaction, Batch>>(),
);

export function createHold({ store, send, stage, heldBudget }: Handover): Hold {
  const batches = batchesByStore.get(store) ?? new WeakMap<Transaction, Batch>();
  batchesByStore.set(store, batches);

  /** A failure here rolls the transaction back, since its work must not commit without its records. */
  async function stageAll(root: Transaction, records: Held[], query: Query): Promise<void> {
    const entries: [Held, EncodedEntry, boolean][] = [];
    for (const held of records) {
      const { transactions } = held;
      // A transaction on another database that is still open may yet fail.
      if (!transactions.every((each) => each.root === root || isOver(each))) continue;
      const isRolledBack = transactions.some((each) => each.isRolledBack);
      try {
        const entry = encodeEntry(checkEntry(entryOf(held, randomUUID(), isRolledBack)));
        entries.push([held, entry, isRolledBack]);
      } catch {
        // It is refused again as it is sent, and reported then.
      }
    }
    const by = entries.length && await stage!(query, entries.map(([, entry]) => entry));
    if (!by) return;
    for (const [held, { id }, isRolledBack] of entries) held.staged = { id: id!, isRolledBack, by };
  }

  async function deliver(held: Held): Promise<boolean> {
    const { staged, transactions } = held;
    const [{ root }] = transactions as [Transaction];
    let isCommitted = root.isCommitted;
    if (staged && !isCommitted) {
      isCommitted = await staged.by.wasCommitted()
        .catch((cause) => Promise.reject(failureFrom(entryOf(held, staged.id, true), cause)));
    }
    const isStaged = staged !== undefined && isCommitted;
    if (held.isProvisional && !isStaged) return false;
    const entry = isStaged
      ? entryOf(held, staged.id, staged.isRolledBack)
      : entryOf(held, undefined, transactions.some((each) => each.isRolledBack));
    // A store of the user's must not write in a transaction around this one.
    await outsideTransaction(() => held.send(entry, isStaged));
    return true;
  }

  function release(held: Held): void {
    const open = held.transactions.find((each) => !isOver(each));
    if (open) return open.onEnd(() => release(held));
    held.resolve(deliver(held));
  }

  function addTo(root: Transaction, held: Held): void {
    // A transaction that the database has rolled back does not end until its method does.
    if (isOver(root)) return release(held);
    const known = batches.get(root);
    const batch = known ?? { records: [], unstaged: [] };
    batch.records.push(held);
    if (stage && root.dialect === "PostgreSQL" && root.isOpen && batch.unstaged.push(held) === 1) {
      root.beforeCommit((_handle, query) => stageAll(root, batch.unstaged.splice(0), query!));
    }
    if (known) return;
    batches.set(root, batch);
    root.onEnd(() => {
      batches.delete(root);
      batch.unstaged.length = 0;
      batch.records.splice(0).forEach(release);
    });
  }

  function holdText(json: string, transactions: readonly Transaction[], isProvisional: boolean) {
    const [budget, weight] = [heldBudget(), weightOfText(json)];
    if (!budget.take(weight)) {
      return Promise.reject(failure(JSON.parse(json), shortageOf(budget, "their transactions")));
    }
    return new Promise<boolean>((resolve) =>
      addTo(transactions[0]!.root, {
        json,
        transactions,
        isProvisional,
        send,
        resolve(isStored) {
          budget.release(weight);
          resolve(isStored);
        },
      })
    );
  }

  return (entry, transactions, isProvisional = false) =>
    holdText(JSON.stringify(entry), transactions, isProvisional);
}
