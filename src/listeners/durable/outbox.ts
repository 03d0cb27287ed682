// The publisher's side: it takes events from the bus, and decides when and where each is stored.
import { inBackground } from "../../core/mod.ts";
import { ByteBudget } from "../../support/byte-budget.ts";
import { wrapError } from "../../support/errors/mod.ts";
import {
  allCommitted,
  currentTransactions,
  type Transaction,
} from "../../aspects/transactions/internal.ts";
import { directWriter } from "./direct-writer.ts";
import { bodyOf, heapBytesOf, type StoredEvent } from "./envelope.ts";
import { currentOrigin, currentTag, holdDelivery, isStoring } from "./event-context.ts";
import type { Link } from "./link.ts";
import type { Settings } from "./options.ts";
import { isWanted, type Outgoing, type Recipient, storeFailure } from "./outgoing.ts";
import { transactionWriter } from "./transaction-writer.ts";

/** The heap that a waiting event takes beside its body. */
const BYTES_IN_A_LIST = 400;
/** With the promises that follow it, and the context that they keep. bench/durable/stall.ts checks both. */
const BYTES_WITH_A_PROMISE = 1600;

/** Stores events for one listener of this process. */
export interface ListenerOutbox {
  /** Returns what a bus listener should. */
  store(event: StoredEvent, how: { outlastsRollback?: boolean; isUnfiltered?: boolean }): unknown;
  /** Asks the user's filter, if there is one. Its failure is a failure to store. */
  wants<Args extends unknown[]>(
    filter: ((...args: Args) => unknown) | undefined,
    args: Args,
  ): boolean;
  /** Whether `transaction` may be in pg-boss's database. */
  isHome(transaction: Transaction): boolean;
}

export interface Outbox {
  for(recipient: Recipient, settings: Settings): ListenerOutbox;
  /** Stores an event for all subscribers but `except`. Returns what a bus listener should. */
  broadcast(type: string, payload: unknown, except: readonly string[]): unknown;
}

/** The bus keeps a listener's error from the publisher, who would commit without the event. */
function failTransactions(cause: Error): never {
  for (const transaction of currentTransactions()) transaction.veto(cause.message, cause);
  throw cause;
}

function bodyOrRefusal(event: StoredEvent, maxBytes: number): string | Error {
  try {
    return bodyOf(event, maxBytes);
  } catch (refusal) {
    return refusal as Error;
  }
}

export function createOutbox(
  link: Link,
  defaults: Settings & { readonly maxPendingBytes: number },
  runner: unknown,
): Outbox {
  const { directory } = link;
  const { maxPendingBytes } = defaults;
  const budget = new ByteBudget(maxPendingBytes);
  /** Events that nobody is known to want have their own, so that they cannot crowd out the others. */
  const spareBudget = new ByteBudget(maxPendingBytes / 4);
  const overBudget = new RangeError(
    `with those that are waiting to be stored it is over maxPendingBytes, which is ${maxPendingBytes}`,
  );
  /** Of the events beyond the spare budget, one of each type finds out whether anybody wanted them. */
  const overflow = new Map<string, { scope: Transaction | undefined; result?: unknown }>();

  const write = directWriter(link);
  const writeIn = transactionWriter(link, async (event) => {
    // The call has committed by now, so it cannot be the one to fail.
    await write(event, defaults.storeRetryMs, () => {}).catch((error) =>
      link.report(error, { listener: event.recipient?.subscription.name })
    );
  });
  const isHome = (transaction: Transaction): boolean =>
    runner ? transaction.belongsTo(runner) : (transaction.dialect ?? "PostgreSQL") === "PostgreSQL";
  const marks = (isUnfiltered = false): Outgoing["marks"] => ({
    isUnfiltered: isUnfiltered || undefined,
    tag: link.observer?.tag() ?? currentTag(),
  });

  function route(event: Outgoing, retryMs: number, outlastsRollback = false): unknown {
    const transactions = currentTransactions();
    const wanted = isWanted(event, directory);
    const refuse = (cause: Error): never => failTransactions(storeFailure(event, directory, cause));
    const homes = transactions.filter(isHome);
    if (homes.length > 1 && wanted) {
      const remedy = "Pass createDurable the runner of the one that pg-boss is in";
      refuse(new Error(`several transactions are open. ${remedy}`));
    }
    const home = homes.length === 1 ? homes[0] : undefined;
    const isInside = home?.isOpen === true;
    const needsPromise = !isInside || outlastsRollback;

    const bytes = (typeof event.body === "string" ? heapBytesOf(event.body) : 0) +
      (needsPromise ? BYTES_WITH_A_PROMISE : BYTES_IN_A_LIST);
    const room = wanted ? budget : spareBudget;
    let release = (): void => room.release(bytes);
    let first: { scope: Transaction | undefined; result?: unknown } | undefined;
    if (!room.take(bytes)) {
      event = { ...event, body: overBudget };
      if (wanted) refuse(overBudget);
      const { type } = event;
      const [scope, earlier] = [transactions.at(-1), overflow.get(type)];
      if (earlier && earlier.scope === scope) return earlier.result;
      overflow.set(type, first = { scope });
      release = () => void overflow.delete(type);
    }

    if (isInside) writeIn({ event, scope: home, release: needsPromise ? () => {} : release });
    if (!needsPromise) return;

    async function writeAfter(scopes: readonly Transaction[]): Promise<void> {
      // A savepoint's own end would come some ticks later, and so out of order.
      await allCommitted(scopes.map(({ root }) => root));
      const committed = scopes.every(({ isCommitted }) => isCommitted);
      if (committed ? isInside : !outlastsRollback) return release();
      await write(event, retryMs, release);
    }
    const stored = transactions.length
      ? link.track(writeAfter(home ? [home] : transactions))
      : write(event, retryMs, release);
    holdDelivery(stored);
    const result = transactions.length ? inBackground(stored) : stored;
    if (first) first.result = result;
    return result;
  }

  return {
    broadcast(type, payload, except): unknown {
      // Or a listener of our own statements or failures, which emits, would never come to rest.
      if (isStoring() && !directory.known.to(type).length) return;
      const body = bodyOrRefusal(
        { type, time: Date.now(), payload, ...currentOrigin() },
        defaults.maxBytes,
      );
      return route({ type, body, marks: marks(true), except }, defaults.storeRetryMs);
    },

    for: (recipient, { maxBytes, storeRetryMs }) => ({
      isHome,
      wants(filter, args): boolean {
        try {
          return !filter || Boolean(filter(...args));
        } catch (cause) {
          const { name } = recipient.subscription;
          failTransactions(
            wrapError(`Cannot store an event for "${name}": its filter threw`, cause),
          );
        }
      },
      store(stored, { outlastsRollback, isUnfiltered }): unknown {
        const body = bodyOrRefusal(stored, maxBytes);
        const event = { type: stored.type, body, marks: marks(isUnfiltered), recipient };
        if (typeof body !== "string") failTransactions(storeFailure(event, directory, body));
        return route(event, storeRetryMs, outlastsRollback);
      },
    }),
  };
}
