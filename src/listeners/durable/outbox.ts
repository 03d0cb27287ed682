import { inBackground } from "../../core/mod.ts";
import { wrapError } from "../../support/errors/mod.ts";
import {
  allCommitted,
  currentTransactions,
  type Transaction,
} from "../../aspects/transactions/internal.ts";
import { directWriter } from "./direct-writer.ts";
import { cannotStore, type Envelope, seal, type StoredEvent } from "./envelope.ts";
import { holdDelivery } from "./event-context.ts";
import type { Report } from "./options.ts";
import type { PendingBytes } from "./pending-bytes.ts";
import type { Queue } from "./queue.ts";
import { type Adapt, transactionWriter } from "./transaction-writer.ts";

/** The publisher's side of one listener. */
export interface Outbox {
  /** Returns what a bus listener should. With `isFact`, the event also outlasts a rollback. */
  store(event: StoredEvent, isFact?: boolean): unknown;
  /** Asks the user's filter, if there is one. Its failure is a failure to store. */
  wants<Args extends unknown[]>(
    filter: ((...args: Args) => unknown) | undefined,
    args: Args,
  ): boolean;
  /** Whether `transaction` may be in pg-boss's database. */
  isHome(transaction: Transaction): boolean;
}

interface Surroundings {
  readonly runner?: unknown;
  readonly adapt?: Adapt;
  readonly pending: PendingBytes;
  readonly report: Report;
  /** Has `stop` wait for the work. */
  track(work: Promise<unknown>): void;
}

/** The bus keeps a listener's error from the publisher, who would commit without the event. */
function failTransactions(cause: Error): never {
  for (const transaction of currentTransactions()) transaction.veto(cause.message, cause);
  throw cause;
}

export function createOutbox(queue: Queue, surroundings: Surroundings): Outbox {
  const { runner, adapt, pending, report, track } = surroundings;
  const { listener } = queue;
  const write = directWriter(queue, pending, track);
  const writeIn = transactionWriter(queue, { adapt, pending, writeAfterwards });
  const isHome = (transaction: Transaction): boolean =>
    runner ? transaction.belongsTo(runner) : transaction.dialect !== "SQLite";

  function writeIf(isWanted: Promise<boolean>, envelope: Envelope): Promise<unknown> {
    const bytes = pending.take(envelope, true);
    const written = isWanted.then((wanted) => {
      pending.giveBack(bytes);
      if (wanted) return write(envelope);
    });
    track(written);
    return written;
  }

  /** The call has committed by now, so it cannot be the one to fail. */
  async function writeAfterwards(envelope: Envelope): Promise<void> {
    try {
      await write(envelope);
    } catch (error) {
      report(error, { listener });
    }
  }

  function route(
    event: StoredEvent,
    transactions: readonly Transaction[],
    isFact: boolean,
  ): Promise<unknown> | undefined {
    const envelope = seal(event, listener, queue.settings.maxBytes);
    if (!transactions.length) return write(envelope);
    const [home, another] = transactions.filter(isHome);
    if (another) {
      throw new Error(
        `${cannotStore(event.type, listener)}: several transactions are open. ` +
          `Pass createDurable the runner of the one that pg-boss is in`,
      );
    }
    const isInside = home?.isOpen;
    if (isInside) writeIn(home, envelope);
    if (isInside && !isFact) return;
    const outcome = allCommitted(home ? [home] : transactions);
    return writeIf(outcome.then((committed) => committed ? !isInside : isFact), envelope);
  }

  return {
    isHome,
    wants(filter, args): boolean {
      try {
        return !filter || Boolean(filter(...args));
      } catch (cause) {
        const message = `Cannot store an event for "${listener}": its filter threw`;
        failTransactions(wrapError(message, cause));
      }
    },
    store(event, isFact = false): unknown {
      const transactions = currentTransactions();
      try {
        const stored = route(event, transactions, isFact);
        if (!stored) return;
        holdDelivery(stored);
        return transactions.length ? inBackground(stored) : stored;
      } catch (cause) {
        failTransactions(cause as Error);
      }
    },
  };
}
