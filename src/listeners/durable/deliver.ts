// One attempt at one job.
import { aspect, type Background } from "../../core/mod.ts";
import { currentTransactions } from "../../aspects/transactions/internal.ts";
import { transactional, type TransactionRunner } from "../../aspects/transactions/mod.ts";
import { claimDelivery } from "../../support/context/internal.ts";
import { wrapError } from "../../support/errors/mod.ts";
import type { Executor } from "./boss.ts";
import type { Delivery } from "./delivered.ts";
import { type Envelope, unseal } from "./envelope.ts";
import { inOrigin } from "./event-context.ts";
import type { Link } from "./link.ts";
import type { Listener } from "./listeners.ts";
import type { Settings } from "./options.ts";
import { covers } from "./subscriptions.ts";
import type { Job, Tables } from "./tables.ts";

/** A listener with its options. */
export interface Consumer extends Pick<Listener, "subscription" | "accept"> {
  readonly settings: Settings;
  readonly inTransaction: InTransaction | undefined;
}

/** Runs `work` in a new transaction, and then `last` just before the commit. */
type InTransaction = (
  work: () => unknown,
  last: (db: Executor) => Promise<void>,
) => Promise<unknown>;

export type Outcome =
  | { readonly is: "delivered" | "for another worker" }
  | { readonly is: "failed"; readonly error: unknown; readonly delivery: Delivery | undefined };

/** The commit ends the delivery, so work that failed after it would be lost with no dead letter. */
function refuseBackground(result: unknown, name: string): void {
  const work = (result as Partial<Background> | undefined)?.["~background"];
  if (!work) return;
  work.then(undefined, () => {});
  const error = new TypeError(
    `Cannot deliver to "${name}": it leaves work for after the commit of its transaction, when a ` +
      `failure could not be tried again. Leave out the option transaction, or emit an event for ` +
      `another listener to do that work. A mail listener can also take afterCommit: false`,
  );
  throw Object.assign(error, { permanent: true });
}

export function transactionsOn(runner: TransactionRunner, name: string, link: Link): InTransaction {
  const deliver: InTransaction = async (work, last) => {
    const transaction = currentTransactions().at(-1)!;
    const { dialect = "PostgreSQL" } = transaction;
    if (dialect !== "PostgreSQL") throw new TypeError(`it is on ${dialect}`);
    const result = await work();
    refuseBackground(result, name);
    transaction.beforeCommit((handle, send) => last(link.executorOf(handle, send)));
    return result;
  };
  const advised = aspect({ deliver }, { name, use: [transactional(runner)] });
  return (work, last) => advised.deliver(work, last);
}

/** Refuses a `transaction` in which no delivery could end. */
export async function checkTransaction(consumer: Consumer, tables: Tables): Promise<void> {
  if (!consumer.inTransaction) return;
  const identity = await tables.identity();
  try {
    await consumer.inTransaction(() => {}, async (db) => {
      if (await tables.identity(db) !== identity) throw new Error("it is on another");
      if (await tables.isReadOnly(db)) throw new Error("it is read-only");
    });
  } catch (cause) {
    const message = `Cannot start "${consumer.subscription.name}": its transaction must be able ` +
      `to write to the database of pg-boss, but: ${(cause as Error)?.message}`;
    throw wrapError(message, cause);
  }
}

/** The listener is not interrupted, but `work` can ask whether its time is up. */
function withTimeout(
  { subscription: { name }, settings: { timeoutMs } }: Consumer,
  work: (ensureInTime: () => void) => Promise<void>,
): Promise<void> {
  return new Promise((resolve, reject) => {
    let timeout: Error | undefined;
    const timer = setTimeout(() => {
      const message = `Cannot deliver to "${name}": it took over timeoutMs, ${timeoutMs}`;
      reject(timeout = new Error(message));
    }, timeoutMs);
    work(() => {
      if (timeout) throw timeout;
    }).then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** It never rejects. */
export async function attempt(job: Job, consumer: Consumer, link: Link): Promise<Outcome> {
  if (job.hasReceipt) return { is: "delivered" };
  const { subscription, inTransaction } = consumer;
  const tables = link.tables!;
  const { tag, isUnfiltered = false } = (job.data ?? {}) as Envelope;
  const label = { listener: subscription.name, tag };
  const deliveredAlready = Symbol();
  let delivery: Delivery | undefined;
  let outcome: Outcome = { is: "delivered" };

  async function deliver(ensureInTime: () => void): Promise<void> {
    const event = unseal(job.data);
    const { id, type, time, payload } = event;
    const current = delivery = Object.freeze({ id, type, time, attempt: job.retryCount + 1 });
    if (!covers(subscription, type)) {
      const versions = (await link.directory.read(tables)).of(subscription.name);
      outcome = { is: "for another worker" };
      if (versions.some((each) => covers(each, type))) return;
      const reason = `"${subscription.name}" no longer listens to it`;
      const error = new Error(`Cannot deliver ${JSON.stringify(type)}: ${reason}`);
      throw Object.assign(error, { permanent: true });
    }

    async function finish(db: Executor): Promise<void> {
      ensureInTime();
      // Throwing rolls back the rows, which another attempt has written.
      if (!await tables.finish(job, id, db)) throw deliveredAlready;
    }
    await inOrigin(event, label, current, async () => {
      const accepted = await consumer.accept(type, payload, isUnfiltered);
      if (!accepted) return;
      // Or the first event that the listener emits could pass for this one.
      claimDelivery(current, accepted.payload);
      if (!inTransaction) return accepted.call();
      return inTransaction(accepted.call, finish).catch((error) => {
        if (error !== deliveredAlready) throw error;
      });
    });
  }

  try {
    const run = (): Promise<void> => withTimeout(consumer, deliver);
    await (link.observer ? link.observer.deliver(label, run) : run());
    return outcome;
  } catch (error) {
    return { is: "failed", error, delivery };
  }
}
