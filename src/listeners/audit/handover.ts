// Passes entries to any store, and sees that each is confirmed or reported within bounds.
import * as v from "valibot";
import { perRequest } from "../../support/requests.ts";
import { sharedState } from "../../core/internal.ts";
import {
  maxTimerMs,
  optionsOf,
  satisfying,
  unchecked,
  wholeNumber,
} from "../../support/options/mod.ts";
import { maskingNames, pickMasking, settingsFor } from "../../support/snapshot/internal.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { ByteBudget } from "../../support/byte-budget.ts";
import { type Entrance, entranceOf, type Pending } from "./create-store.ts";
import { cannot } from "./failures.ts";
import { createHeapBudget, shortageOf, weightOfText, weightOfValue } from "./heap-budget.ts";
import { asOwnWork } from "./own-work.ts";
import { type AuditEntry, checkBuiltEntry, type EncodedEntry, encodeEntry } from "./record.ts";
import type { AuditStore } from "./store.ts";

/** The argument of `subject`: a finished call or an event, unmasked. */
export interface AuditSubjectSource {
  /** Of a call: the advised object's name. */
  readonly name?: string;
  /** Of a call: the method's name. */
  readonly method?: string | symbol;
  /** What the caller passed. It is empty for a domain event. */
  readonly args: readonly unknown[];
  /** Of a call that returned: its result. */
  readonly result?: unknown;
  /** Of a call that threw: its error. */
  readonly error?: unknown;
  /** Of a domain event: its type. */
  readonly type?: string;
  /** Of a domain event: its payload. */
  readonly payload?: unknown;
}

/**
 * What `auditCalls` and `auditListener` share. `redact` and the size limits are those of
 * `snapshot`.
 */
export interface AuditOptions extends SnapshotOptions {
  /**
   * Where records go. If one cannot be stored, the reported error has the masked record as `entry`,
   * and the `code` of its cause.
   *
   * @remarks The error goes to the bus's `onError`, or under `publish` into its rejection. If a
   * table refuses one record, by a constraint, trigger or policy, the rest of the batch is stored.
   * If a whole write fails, it is undone and each of its records is reported.
   */
  store: Pick<AuditStore, "append">;
  /**
   * A sync function that returns what a record is about, such as `"invoice:42"` or a list, for
   * queries and erasure. Subjects are not masked, so use ids.
   *
   * @remarks It is called when the call ends. If it throws, the record is stored without subjects
   * and the error is reported.
   */
  subject?(source: AuditSubjectSource): string | readonly (string | undefined)[] | undefined;
  /**
   * How many records may wait for the store. Further ones are reported as failures, as they are
   * when memory runs short. Default: 250,000.
   *
   * @remarks Waiting records may use about a quarter of the heap limit, an eighth of the
   * container's memory or 512 MiB, whichever is least. The contexts that they keep alive are not
   * counted.
   */
  maxPending?: number;
  /**
   * How long the store has to confirm a record. A late one is reported, but may still be stored.
   * Default: 30,000.
   */
  timeoutMs?: number;
}

/** What a listener needs to make entries and be rid of them. */
export interface Handover {
  readonly store: object;
  readonly masking: SnapshotOptions;
  readonly subject: AuditOptions["subject"];
  readonly timeoutMs: number;
  /** Absent unless the store can write inside the application's transactions. */
  readonly stage: Entrance["stage"];
  /** The memory that records may take while they wait for their transactions. */
  heldBudget(): ByteBudget;
  /** Hands the entry over before it returns. `isStaged` says that it was committed by `stage`. */
  send(entry: AuditEntry, isStaged?: boolean): Promise<void>;
}

/** Only text waits: a snapshot's string may be a slice of a far longer one, and keep that alive. */
interface Waiting {
  readonly json: string;
  readonly since: number;
  /** Dropped once it is used, or a record that timed out would keep its error alive. */
  finish: ((error?: Error) => void) | undefined;
}

// Time is counted in ticks of one timer, so that a blocked event loop is not held against the store.
const TICKS = 10;

/** Of users' own stores. All the listeners of one share its budget. */
const budgets = /* @__PURE__ */ sharedState(
  "audit.budgets",
  new WeakMap<object, () => ByteBudget>(),
);

const budgetPerRequest = () => perRequest(createHeapBudget, ({ taken }) => taken === 0);

/** The schema of {@link AuditOptions} and a listener's `own`. */
export function auditOptions(own: v.ObjectEntries): v.GenericSchema {
  const isStore = (store: AuditStore) => typeof store?.append === "function";
  return optionsOf({
    store: satisfying(isStore, "must have an append method"),
    ...own,
    subject: v.optional(v.function()),
    ...unchecked(maskingNames),
    maxPending: v.optional(wholeNumber()),
    timeoutMs: v.optional(wholeNumber(1, maxTimerMs)),
  });
}

const labelOf = ({ type, name, method }: AuditEntry): string => type ?? `${name}.${method}`;

/** The error holds the entry, so that `onError` can still keep it somewhere. */
export const failure = (entry: AuditEntry, why: string): Error =>
  Object.assign(new Error(`Cannot audit ${labelOf(entry)}: ${why}`), { entry });

export const failureFrom = (entry: AuditEntry, cause: unknown): Error =>
  Object.assign(cannot(`audit ${labelOf(entry)}`, cause), { entry });

/** A user's store holds on to an entry as an object, so it is counted as one. */
function passToOther(
  store: AuditOptions["store"],
  built: AuditEntry,
  json: string,
  settle: (hasFailed: boolean, cause?: unknown) => void,
): void {
  if (!budgets.has(store)) budgets.set(store, budgetPerRequest());
  const budget = budgets.get(store)!();
  // Copies of the values, and with them the fields that are undefined, which JSON leaves out.
  const entry = { ...built, ...JSON.parse(json) };
  const weight = weightOfText(json) + weightOfValue(entry);
  if (!budget.take(weight)) {
    throw new Error(`the store is not keeping up, and ${shortageOf(budget)}`);
  }
  const finish = (hasFailed: boolean) => (cause: unknown) => {
    budget.release(weight);
    settle(hasFailed, cause);
  };
  asOwnWork(() => store.append(entry)).then(finish(false), finish(true));
}

/** `options` have passed {@link auditOptions}. */
export function createHandover(options: AuditOptions): Handover {
  const masking = pickMasking(options);
  // Refuses wrong masking now, rather than at the first event.
  settingsFor(masking);
  const { store, subject, maxPending = 250_000, timeoutMs = 30_000 } = options;
  const ownSender = perRequest(
    () => createSender(store, maxPending, timeoutMs),
    (sender, quietMs) => sender.retire(quietMs),
  );
  return {
    store,
    masking,
    subject,
    timeoutMs,
    stage: entranceOf(store.append)?.stage,
    heldBudget: budgetPerRequest(),
    send: (entry, isStaged) => ownSender().send(entry, isStaged),
  };
}

/** Counts and times the records that are on their way. */
interface Sender extends Pick<Handover, "send"> {
  /** Whether it has nothing more to do. If its request has ended, it first reports what was left. */
  retire(quietMs: number): boolean;
}

function createSender(store: AuditOptions["store"], maxPending: number, timeoutMs: number): Sender {
  const waiting = new Set<Waiting>();
  let pending = 0;
  let ticks = 0;
  let timer: ReturnType<typeof setInterval> | undefined;

  function finish(item: Waiting, error?: Error): void {
    item.finish?.(error);
    item.finish = undefined;
    waiting.delete(item);
    if (waiting.size) return;
    clearInterval(timer);
    timer = undefined;
  }

  async function tick(): Promise<void> {
    ticks++;
    for (const item of waiting) {
      if (ticks - item.since <= TICKS) break;
      const why =
        `the store has not confirmed the record within ${timeoutMs} ms. It may yet store it.`;
      finish(item, failure(JSON.parse(item.json), why));
      // Lets each error be reported and dropped. All of them at once might not fit in memory.
      await undefined;
    }
  }

  function confirm(item: Waiting, hasFailed: boolean, cause: unknown): void {
    pending--;
    if (item.finish) {
      finish(item, hasFailed ? failureFrom(JSON.parse(item.json), cause) : undefined);
    }
  }

  // Apart from `pass`, so that no closure that waits has the entry in its scope.
  const settlerOf = (item: Waiting) => (hasFailed: boolean, cause?: unknown) =>
    confirm(item, hasFailed, cause);
  const pendingOf = (entry: EncodedEntry, item: Waiting): Pending => ({
    entry,
    settle: (error) => confirm(item, !!error, error),
  });

  function pass(entry: AuditEntry, isStaged: boolean | undefined): Promise<void> {
    const entrance = entranceOf(store.append);
    const encoded = entrance && encodeEntry(checkBuiltEntry(entry));
    const json = encoded?.json ?? JSON.stringify(entry);
    const item: Waiting = { json, since: ticks, finish: undefined };
    const stored = confirmationOf(item);
    try {
      if (encoded) entrance.add(pendingOf(isStaged ? { ...encoded, isStaged } : encoded, item));
      else passToOther(store, entry, json, settlerOf(item));
    } catch (cause) {
      confirm(item, true, cause);
    }
    if (item.finish) {
      waiting.add(item);
      timer ??= setInterval(tick, timeoutMs / TICKS);
    }
    return stored;
  }

  function confirmationOf(item: Waiting): Promise<void> {
    pending++;
    return new Promise((resolve, reject) => {
      item.finish = (error) => error ? reject(error) : resolve();
    });
  }

  function send(entry: AuditEntry, isStaged?: boolean): Promise<void> {
    if (pending >= maxPending) {
      const why =
        `the store is not keeping up, and maxPending (${maxPending}) records wait already`;
      return Promise.reject(failure(entry, why));
    }
    try {
      return pass(entry, isStaged);
    } catch (cause) {
      return Promise.reject(failureFrom(entry, cause));
    }
  }

  function retire(quietMs: number): boolean {
    if (quietMs <= 2 * timeoutMs) return pending === 0;
    // The timer would have come by now. The promises that lead to `onError` have ended with it.
    const why = "its request ended before the store confirmed the record. " +
      "Call ctx.waitUntil(bus.drain())";
    for (const { json } of waiting) console.error(failure(JSON.parse(json), why));
    return true;
  }

  return { send, retire };
}
