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
import { entranceOf } from "./create-store.ts";
import { cannot } from "./failures.ts";
import { HeapBudget, weightOfText, weightOfValue } from "./heap-budget.ts";
import { asOwnWork } from "./own-work.ts";
import { type AuditEntry, checkBuiltEntry, encodeEntry } from "./record.ts";
import type { AuditStore } from "./store.ts";

/**
 * What `auditCalls` and `auditListener` share. `redact` and the size limits are those of
 * `snapshot`.
 */
export interface AuditOptions extends SnapshotOptions {
  /**
   * Where the records go. Each is either stored or reported: to the bus's `onError`, or under
   * `publish` in its rejection. The error has the masked record as `entry`, and the `code` of its
   * cause, such as `ENOSPC` or a SQLSTATE. Where a table refuses one record, by a constraint,
   * trigger or policy, the rest of its batch is stored. Where a whole write fails, it is undone,
   * each of its records is reported, and the next write tries afresh.
   */
  store: Pick<AuditStore, "append">;
  /**
   * How many records may wait for the store, 250,000 by default. Further ones are refused, as they
   * are once those that wait take about a quarter of the heap's limit, an eighth of the container's
   * memory or 512 MiB. The contexts that they keep alive are not counted.
   */
  maxPending?: number;
  /**
   * How long the store has to confirm a record, 30,000 by default. After that it is reported, so
   * that `drain` does not hang, but stays in line and may yet be stored.
   */
  timeoutMs?: number;
}

/** What a listener needs to make entries and be rid of them. */
export interface Handover {
  readonly masking: SnapshotOptions;
  send(entry: AuditEntry): Promise<void>;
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
  new WeakMap<object, () => HeapBudget>(),
);

/** The schema of {@link AuditOptions} and a listener's `own`. */
export function auditOptions(own: v.ObjectEntries): v.GenericSchema {
  const isStore = (store: AuditStore) => typeof store?.append === "function";
  return optionsOf({
    store: satisfying(isStore, "must have an append method"),
    ...own,
    ...unchecked(maskingNames),
    maxPending: v.optional(wholeNumber()),
    timeoutMs: v.optional(wholeNumber(1, maxTimerMs)),
  });
}

const subjectOf = ({ type, name, method }: AuditEntry): string => type ?? `${name}.${method}`;

/** The error holds the entry, so that `onError` can still keep it somewhere. */
export const failure = (entry: AuditEntry, why: string): Error =>
  Object.assign(new Error(`Cannot audit ${subjectOf(entry)}: ${why}`), { entry });

const failureFrom = (entry: AuditEntry, cause: unknown): Error =>
  Object.assign(cannot(`audit ${subjectOf(entry)}`, cause), { entry });

/** A user's store holds on to an entry as an object, so it is counted as one. */
function passToOther(
  store: AuditOptions["store"],
  built: AuditEntry,
  json: string,
  settle: (hasFailed: boolean, cause?: unknown) => void,
): void {
  if (!budgets.has(store)) {
    budgets.set(store, perRequest(() => new HeapBudget(), ({ isUnused }) => isUnused));
  }
  const budget = budgets.get(store)!();
  // Copies of the values, and with them the fields that are undefined, which JSON leaves out.
  const entry = { ...built, ...JSON.parse(json) };
  const weight = weightOfText(json) + weightOfValue(entry);
  if (!budget.take(weight)) throw new Error(`the store is not keeping up, and ${budget.shortage}`);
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
  const { store, maxPending = 250_000, timeoutMs = 30_000 } = options;
  const ownSender = perRequest(
    () => createSender(store, maxPending, timeoutMs),
    (sender, quietMs) => sender.retire(quietMs),
  );
  return { masking, send: (entry) => ownSender().send(entry) };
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

  function pass(entry: AuditEntry): Waiting {
    const enter = entranceOf(store.append);
    const encoded = enter && encodeEntry(checkBuiltEntry(entry));
    const json = encoded?.json ?? JSON.stringify(entry);
    const item: Waiting = { json, since: ticks, finish: undefined };
    if (encoded) enter({ entry: encoded, settle: (error) => confirm(item, !!error, error) });
    else passToOther(store, entry, json, (hasFailed, cause) => confirm(item, hasFailed, cause));
    return item;
  }

  function confirmationOf(item: Waiting): Promise<void> {
    pending++;
    waiting.add(item);
    timer ??= setInterval(tick, timeoutMs / TICKS);
    return new Promise((resolve, reject) => {
      item.finish = (error) => error ? reject(error) : resolve();
    });
  }

  function send(entry: AuditEntry): Promise<void> {
    if (pending >= maxPending) {
      const why =
        `the store is not keeping up, and maxPending (${maxPending}) records wait already`;
      return Promise.reject(failure(entry, why));
    }
    try {
      return confirmationOf(pass(entry));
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
