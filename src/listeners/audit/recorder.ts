// What `auditCalls` and `auditListener` share: from a call or an event to a record that tells its fate.
import {
  currentTransactions,
  onOwnTransaction,
  outsideTransaction,
  type Transaction,
} from "../../aspects/transactions/internal.ts";
import {
  type CallReturn,
  type CallStart,
  type CallThrow,
  inBackground,
  type Outcome,
} from "../../core/mod.ts";
import type { Context } from "../../support/context/mod.ts";
import { callEntry, captureStart, type Started } from "./capture.ts";
import type { Handover } from "./handover.ts";
import { createHold } from "./held-records.ts";
import { checkBuiltEntry, encodeEntry } from "./record.ts";
import { type Draft, reporting, withSubjects } from "./subjects.ts";

type CallEnd = CallReturn | CallThrow;

/** Has a bus wait for `work` and report its failure, as for what a listener returns. */
export type Track = (work: Promise<unknown>, type: string) => void;

/** Each method that ends in a record gives what its listener is to return. */
export interface Recorder {
  start(event: CallStart, context: Context): void;
  /** Given a `context`, it also records a call whose start it has not heard. */
  end(event: CallEnd, context?: Context): unknown;
  /** Stores a domain event, once the transactions of the running code have ended. */
  event(draft: Draft): unknown;
  /** Stores what a durable worker has delivered. That has happened, so no rollback marks it. */
  delivered(draft: Draft): unknown;
}

interface RunningCall {
  readonly started: Started;
  stopWatching?(): void;
  /** Where it has begun a transaction or savepoint: all that it was in at its latest attempt. */
  transactions?: readonly Transaction[];
  /** What each attempt that reached its commit has offered for staging. */
  offers?: { readonly threw: boolean; readonly isStored: Promise<boolean> }[];
}

const ignore = (): void => {};

export function createRecorder(handover: Handover, track?: Track): Recorder {
  const { masking, send, stage, timeoutMs } = handover;
  const hold = createHold(handover);
  const running = new WeakMap<object, RunningCall>();
  const deadlines = new WeakMap<Transaction, Promise<void>>();

  const draftOf = (event: CallEnd, { started }: RunningCall): Draft =>
    withSubjects(callEntry(event, started, masking), handover, event);

  /** Resolves only if the transaction is still open after `timeoutMs`. */
  function deadlineOf({ root }: Transaction): Promise<void> {
    const deadline = deadlines.get(root) ?? new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, timeoutMs);
      root.onEnd(() => clearTimeout(timer));
    });
    deadlines.set(root, deadline);
    return deadline;
  }

  /** A `publish` or `drain` inside the transaction must not wait for what waits for its end. */
  function afterEnd(stored: Promise<unknown>, transaction: Transaction, type: string): unknown {
    if (track) {
      stored.catch(ignore);
      return transaction.onEnd(() => track(stored, type));
    }
    // With no bus at hand, `drain` is let go late, and a failure after that can only be printed.
    const late = deadlineOf(transaction).then(() => void stored.catch(console.error));
    return inBackground(Promise.race([stored, late]));
  }

  function store(draft: Draft, transactions: readonly Transaction[], type: string): unknown {
    if (!transactions.length) return reporting(draft, send(draft.entry));
    const stored = reporting(draft, hold(draft.entry, transactions));
    const open = transactions.find(({ root }) => !root.isCommitted && !root.isRolledBack);
    return open ? afterEnd(stored, open, type) : stored;
  }

  /** A call's own `call:return` comes after its commit, too late for its record to be part of that. */
  function offer(event: CallStart, call: RunningCall, outcome: Outcome, durationMs: number): void {
    const ending = outcome.ok ? { result: outcome.value } : { error: outcome.error };
    const { entry, problem } = draftOf({ ...event, durationMs, ...ending }, call);
    const isStored = hold(entry, call.transactions!, true)
      .then((isStored) => isStored && problem ? Promise.reject(problem) : isStored);
    isStored.catch(ignore);
    (call.offers ??= []).push({ threw: !outcome.ok, isStored });
  }

  function start(event: CallStart, context: Context): void {
    const call: RunningCall = { started: captureStart(event, context, masking) };
    running.set(event.args, call);
    const startedAt = stage ? performance.now() : 0;
    call.stopWatching = onOwnTransaction(event, (transaction) => {
      call.transactions = currentTransactions();
      if (!stage || transaction !== call.transactions[0]!.root) return;
      return (outcome) => {
        // After a timeout further out, the call has ended already.
        if (running.has(event.args)) offer(event, call, outcome, performance.now() - startedAt);
      };
    });
  }

  /** The last offer stands for the call, unless advice further out has failed it since the commit. */
  async function endAfterOffers(draft: Draft, { offers, transactions }: RunningCall) {
    const last = offers!.at(-1)!;
    const isStored = await last.isStored;
    const hasFailedSince = !last.threw && draft.entry.outcome === "throw" &&
      transactions![0]!.isCommitted;
    if (!isStored || hasFailedSince) await reporting(draft, hold(draft.entry, transactions!));
    for (const { isStored } of offers!) await isStored;
  }

  function end(event: CallEnd, context?: Context): unknown {
    const call: RunningCall | undefined = running.get(event.args) ??
      (context && { started: captureStart(event, context, masking) });
    if (!call) return;
    running.delete(event.args);
    call.stopWatching?.();
    const draft = draftOf(event, call);
    if (call.offers) return endAfterOffers(draft, call);
    return store(draft, call.transactions ?? currentTransactions(), `call:${draft.entry.outcome}`);
  }

  /** In a transaction it is staged, since a write might wait for the connection that this one holds. */
  function delivered(draft: Draft): unknown {
    const { entry } = draft;
    const open = currentTransactions().find((one) => one.isOpen && one.dialect === "PostgreSQL");
    if (!stage || !open || !entry.id) return reporting(draft, send(entry));
    const { root } = open;
    const encoded = encodeEntry(checkBuiltEntry(entry));
    const write = () => outsideTransaction(() => send(entry, true));
    let isSent = false;
    root.beforeCommit(async (_handle, query) => {
      if (await stage(query!, [encoded])) return;
      // The commit may end the delivery, so a store on another database must have the record first.
      isSent = true;
      await write();
    });
    // After a commit, the staged row makes up for a failed write.
    root.onEnd(() => isSent || write().catch(root.isCommitted ? ignore : console.error));
    return reporting(draft, Promise.resolve());
  }

  const event = (draft: Draft) => store(draft, currentTransactions(), draft.entry.type!);

  return { start, end, event, delivered };
}
