// What is the same in the memory, file and PostgreSQL stores.
import * as v from "valibot";
import { perRequest } from "../../support/requests.ts";
import { sharedState } from "../../core/internal.ts";
import { Mutex } from "../../support/mutex.ts";
import { wholeNumber } from "../../support/options/mod.ts";
import type { Query } from "../../aspects/transactions/internal.ts";
import type { Head, Signers } from "./chain.ts";
import { type ErasePlan, type Erasure, findErasure, type Person, planErase } from "./erase.ts";
import { cannot } from "./failures.ts";
import { type Cut, findCut, planPrune, type PrunePlan } from "./prune.ts";
import { planQuery, type QueryPlan } from "./query.ts";
import { checkEntry, type EncodedEntry, encodeEntry, isTooDeep, TOO_DEEP } from "./record.ts";
import { despitePrunes, type Scan } from "./scan.ts";
import type {
  AuditPage,
  AuditPruneResult,
  AuditStoreOptions,
  PrunableAuditStore,
} from "./store.ts";
import { checkVerifyOptions, verifyLines } from "./verify.ts";

export type Warn = NonNullable<AuditStoreOptions["onWarning"]>;

/** An entry on its way, and whom to tell once it is stored or has failed. */
export interface Pending {
  readonly entry: EncodedEntry;
  /** It may be called before `add` returns. */
  settle(failure?: Error): void;
}

/** Entries that were written inside a transaction of the application's. */
export interface Staged {
  /** Asks the database. A commit that seemed to fail may only have lost its answer. */
  wasCommitted(): Promise<boolean>;
}

/** The way into one of our stores for checked entries. */
export interface Entrance {
  /** Throws where the entry is refused. */
  add(pending: Pending): void;
  /**
   * Writes entries, each with an id, in the transaction that `query` leads into. It gives
   * `undefined` where that transaction cannot take them. They are still to be added afterwards.
   */
  stage?(query: Query, entries: EncodedEntry[]): Promise<Staged | undefined>;
}

/** Where one kind of store keeps its lines. Each read first waits for the entries appended so far. */
export interface Storage {
  /** Its name in errors, such as "the audit file /var/log/audit.jsonl". */
  readonly place: string;
  query(plan: QueryPlan): Promise<AuditPage>;
  /** `seen` is the last head that this store wrote. Given a `person`, it may leave out others' lines. */
  read<Result>(use: (scan: Scan, seen: Head) => Promise<Result>, person?: Person): Promise<Result>;
  head(): Promise<Head>;
  /** Absent where it was opened with `readOnly`. */
  readonly writer?: Entrance & {
    cut(cut: Cut): Promise<void>;
    erase(erasure: Erasure): Promise<void>;
    /** Waits for the entries that were added. */
    close?(): Promise<void>;
  };
}

/** The schemas of the options that every store takes. */
export function storeOptions(): {
  key: v.UnknownSchema;
  maxPendingBytes: v.GenericSchema<unknown, number | undefined>;
  onWarning: v.GenericSchema<unknown, Warn>;
} {
  const warnOnConsole: Warn = (message) => console.warn(message);
  return {
    key: v.unknown(),
    maxPendingBytes: v.optional(wholeNumber()),
    onWarning: v.optional(v.function(), () => warnOnConsole as () => void),
  };
}

const entrances = /* @__PURE__ */ sharedState("audit.entrances", new WeakMap<object, Entrance>());

/** Nothing, unless `append` is that of one of our stores. */
export const entranceOf = (append: object): Entrance | undefined => entrances.get(append);

/** Resolves once the entry is stored. */
export const addTo = ({ add }: Pick<Entrance, "add">, entry: EncodedEntry): Promise<void> =>
  new Promise((resolve, reject) =>
    add({ entry, settle: (failure) => failure ? reject(failure) : resolve() })
  );

export function createStore(storage: Storage, signers: Signers): PrunableAuditStore {
  const { place, writer } = storage;
  // One prune or erasure at a time, since each goes by positions that the one before would move.
  const removals = perRequest(() => new Mutex(), ({ isIdle }) => isIdle);
  let closing: Promise<void> | undefined;

  function writerFor(action: string): NonNullable<typeof writer> {
    if (writer && !closing) return writer;
    const why = writer ? "the store is closed" : "it was opened with readOnly";
    throw new Error(`Cannot ${action} ${place}: ${why}`);
  }

  const entrance: Entrance = {
    add: (pending) => writerFor("append to").add(pending),
    stage: writer?.stage,
  };

  async function prune(plan: PrunePlan): Promise<AuditPruneResult> {
    const { cut, ...result } = await despitePrunes(() =>
      storage.read((scan, seen) => findCut(scan, signers, seen, plan, place))
    );
    plan.signal?.throwIfAborted();
    if (cut) {
      await writer!.cut(cut).catch((cause) => Promise.reject(cannot(`prune ${place}`, cause)));
    }
    return result;
  }

  async function erase(plan: ErasePlan): Promise<{ erased: number }> {
    const erasure = await despitePrunes(() =>
      storage.read((scan) => findErasure(scan, signers, plan, place), plan.person)
    );
    plan.signal?.throwIfAborted();
    await writer!.erase(erasure)
      .catch((cause) => Promise.reject(cannot(`erase from ${place}`, cause)));
    return { erased: erasure.stubs.length };
  }

  const store: PrunableAuditStore = {
    append: async (entry) => await addTo(entrance, encodeEntry(checkEntry(entry))),
    async query(query) {
      const plan = planQuery(query);
      const page = await despitePrunes(() => storage.query(plan));
      const deep = page.records.find((record) => isTooDeep(record));
      if (deep) throw new RangeError(`Cannot query ${place}: record ${deep.sequence} ${TOO_DEEP}`);
      return page;
    },
    async verify(given) {
      const options = checkVerifyOptions(given);
      return despitePrunes(() =>
        storage.read((scan, seen) => verifyLines(scan, signers, seen, options))
      );
    },
    head: async () => (await despitePrunes(storage.head)).hash,
    async prune(options) {
      const plan = planPrune(options);
      writerFor("prune");
      return removals().run(() => prune(plan));
    },
    async erase(options) {
      const plan = planErase(options);
      writerFor("erase from");
      return removals().run(() => erase(plan));
    },
    close: () => closing ??= removals().run(() => writer?.close?.()),
  };
  entrances.set(store.append, entrance);
  return store;
}
