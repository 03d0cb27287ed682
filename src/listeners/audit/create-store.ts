// What is the same in the memory, file and PostgreSQL stores.
import * as v from "valibot";
import { perRequest } from "../../support/requests.ts";
import { sharedState } from "../../core/internal.ts";
import { wholeNumber } from "../../support/options/mod.ts";
import { createSigners, type Head, type Signers } from "./chain.ts";
import { cannot } from "./failures.ts";
import { type Cut, findCut, planPrune, type PrunePlan } from "./prune.ts";
import { planQuery, type QueryPlan } from "./query.ts";
import { checkEntry, encodeEntry } from "./record.ts";
import { despitePrunes, type Scan } from "./scan.ts";
import type {
  AuditPage,
  AuditPruneResult,
  AuditStoreOptions,
  PrunableAuditStore,
} from "./store.ts";
import { Turns } from "./turns.ts";
import { checkVerifyOptions, verifyLines } from "./verify.ts";
import type { Pending, WriteQueue } from "./write-queue.ts";

export type Warn = NonNullable<AuditStoreOptions["onWarning"]>;

/** Where one kind of store keeps its lines. Each read first waits for the entries appended so far. */
export interface Storage {
  /** Its name in errors, such as "the audit file /var/log/audit.jsonl". */
  readonly place: string;
  query(plan: QueryPlan): Promise<AuditPage>;
  /** `seen` is the last head that this store wrote. */
  read<Result>(use: (scan: Scan, seen: Head) => Promise<Result>): Promise<Result>;
  head(): Promise<Head>;
  /** Absent where it was opened with `readOnly`. */
  readonly writer?: {
    readonly queue: WriteQueue;
    cut(cut: Cut): Promise<void>;
    close?(): Promise<void>;
  };
}

/** The schemas of the options that every store takes. */
export function storeOptions(): {
  key: v.UnknownSchema;
  maxPendingBytes: v.GenericSchema<unknown, number>;
  onWarning: v.GenericSchema<unknown, Warn>;
} {
  const warnOnConsole: Warn = (message) => console.warn(message);
  return {
    key: v.unknown(),
    maxPendingBytes: v.optional(wholeNumber(), 64 * 2 ** 20),
    onWarning: v.optional(v.function(), () => warnOnConsole as () => void),
  };
}

/** `options` are as they were given: a key that is there but undefined was most likely meant. */
export function signersFor(action: string, options: AuditStoreOptions, warn: Warn): Signers {
  if ("key" in options && options.key === undefined) {
    warn(
      "The audit store's key is undefined, so no record is signed or checked for a signature. " +
        "Is a variable not set? For an unsigned chain, leave the option out.",
      "unsigned",
    );
  }
  return createSigners(action, options.key);
}

const entrances = /* @__PURE__ */ sharedState(
  "audit.entrances",
  new WeakMap<object, (pending: Pending) => void>(),
);

/** Where `append` is that of one of these stores, the way into its queue for a checked entry. */
export const entranceOf = (append: object): ((pending: Pending) => void) | undefined =>
  entrances.get(append);

export function createStore(storage: Storage, signers: Signers): PrunableAuditStore {
  const { place, writer } = storage;
  const prunes = perRequest(() => new Turns(), ({ isIdle }) => isIdle);
  let closing: Promise<void> | undefined;

  function writerFor(action: string): NonNullable<typeof writer> {
    if (writer && !closing) return writer;
    const why = writer ? "the store is closed" : "it was opened with readOnly";
    throw new Error(`Cannot ${action} ${place}: ${why}`);
  }

  const enter = (pending: Pending): void => writerFor("append to").queue.add(pending);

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

  const store: PrunableAuditStore = {
    append: (entry) =>
      new Promise((resolve, reject) =>
        enter({
          entry: encodeEntry(checkEntry(entry)),
          settle: (failure) => failure ? reject(failure) : resolve(),
        })
      ),
    async query(query) {
      const plan = planQuery(query);
      return despitePrunes(() => storage.query(plan));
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
      // One at a time, since each goes by positions that the one before would move.
      return prunes().take(() => prune(plan));
    },
    close: () => closing ??= prunes().take(() => writer?.queue.inTurn(() => writer.close?.())),
  };
  entrances.set(store.append, enter);
  return store;
}
