import type { AuditCheckpoint, AuditEntry, AuditOutcome, AuditRecord } from "./record.ts";

/** What can be sorted by. A leading `-` puts the greatest first. */
export type AuditSort = `${"" | "-"}${"sequence" | "time" | "durationMs"}`;

/**
 * The options of whatever may read every record. A query on PostgreSQL is one statement, so it
 * shows no progress, and looks at the signal only before and after.
 */
export interface AuditScanOptions {
  /** Aborts the work, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called now and then with the `count` of records read, and the `fraction` done. */
  onProgress?: (progress: { count: number; fraction: number }) => void;
}

/**
 * Which records to find. A record must pass every filter, and an unknown filter is an error.
 *
 * @remarks A file is read from end to end, unless the query has no filter and sorts by sequence.
 */
export interface AuditQuery extends AuditScanOptions {
  /** A method name or glob, such as `"*Service.find*"`. */
  method?: string;
  /** An event type or glob, such as `"order.*"`. */
  type?: string;
  /** The exact actor. */
  actor?: string;
  /** The exact request id. */
  requestId?: string;
  /** One of the record's subjects, such as `"invoice:42"`. */
  subject?: string;
  /**
   * Context fields to match as text, such as `{ tenant: "acme" }`. An `undefined` value is an
   * error.
   */
  context?: Readonly<Record<string, string | number | boolean>>;
  /** `"return"`, `"throw"` or `"event"`. */
  outcome?: AuditOutcome;
  /**
   * The earliest time: a `Date`, epoch milliseconds, `"2030-01-31"` (UTC), or a timestamp with a
   * zone.
   */
  from?: Date | number | string;
  /** The end time, exclusive. */
  to?: Date | number | string;
  /**
   * `"sequence"` (the default), `"time"` or `"durationMs"`. A leading `-` sorts descending.
   *
   * @remarks Ties are sorted by sequence, in the same direction.
   */
  sort?: AuditSort;
  /** How many matches to skip. Default: 0. */
  offset?: number;
  /** The page size, up to 10,000, or 0 to only count. Default: 100. */
  limit?: number;
}

/** The result of `query`. */
export interface AuditPage {
  /** The page's records. */
  records: AuditRecord[];
  /** The number of matching records on all pages. */
  total: number;
}

/** The options of `verify`. */
export interface AuditVerifyOptions extends AuditScanOptions {
  /** An earlier result of `head()`, which the chain must still contain. */
  head?: string;
}

/** The first record that does not verify. */
export interface AuditFault {
  /** The sequence number that belongs in this place. */
  sequence: number;
  /** In a file, the line at which the fault shows. */
  line?: number;
  /** The segment that `line` is in, where that is not the file itself. */
  segment?: string;
  /** The kind of fault. */
  reason: "edited" | "removed" | "reordered" | "unreadable" | "cut" | "key";
  /** The same for people. */
  message: string;
}

/**
 * The result of `verify`: `{ ok: true, count, head }` or `{ ok: false, count, firstBad }`. `count`
 * is the number of valid records, and `firstBad` has a `sequence`, `reason` and `message`. `pruned`
 * and `erased` are present after a prune or an erasure.
 */
export type AuditVerdict =
  | {
    ok: true;
    count: number;
    head: string;
    pruned?: AuditCheckpoint;
    erased?: number;
    firstBad?: undefined;
  }
  | {
    ok: false;
    count: number;
    head?: undefined;
    pruned?: undefined;
    erased?: undefined;
    firstBad: AuditFault;
  };

/** Where records are kept. `auditCalls` and `auditListener` need only `append`. */
export interface AuditStore {
  /**
   * Resolves once the entry is stored. An entry whose `id` is already stored is skipped. The
   * built-in stores take up to 4 MiB and 1,000 levels of JSON.
   */
  append(entry: AuditEntry): Promise<void>;
  /**
   * Filters, sorts and pages the records, after waiting for pending appends.
   *
   * @remarks Inside a transaction, a table waits only briefly, since the appends may need that
   * transaction's connection.
   */
  query(query?: AuditQuery): Promise<AuditPage>;
  /** Checks the whole chain. */
  verify(options?: AuditVerifyOptions): Promise<AuditVerdict>;
  /** Returns the last record's hash. Keep it elsewhere for a later `verify`. */
  head(): Promise<string>;
  /** Finishes pending writes and refuses new ones. */
  close(): Promise<void>;
}

/** The options of `prune`. */
export interface AuditPruneOptions extends AuditScanOptions {
  /** Older records are removed. It takes the same forms as a query's `from`. */
  before: Date | number | string;
  /**
   * Removes records even if they fail verification, and notes that in the checkpoint. Default:
   * `false`.
   */
  force?: boolean;
}

/** The result of `prune`. */
export interface AuditPruneResult {
  /**
   * How many records were removed.
   *
   * @remarks Two processes that prune one table at once may both count the same records.
   */
  removed: number;
  /**
   * How many old records remain because they were stored after a newer one.
   *
   * @remarks It is 0 if none of the first 1,000 records is old, since a prune then reads no
   * further.
   */
  heldBack: number;
}

/**
 * The options of `erase`. Give either `subject` or `actor`. With `force`, records that fail
 * verification do not stop it. `signal` and `onProgress` are as in {@link AuditPruneOptions}.
 */
export type AuditEraseOptions =
  & ({ subject: string; actor?: undefined } | { actor: string; subject?: undefined })
  & AuditScanOptions
  & {
    /** Goes past records that do not verify, and notes the fault in the checkpoint. */
    force?: boolean;
  };

/** A built-in store. */
export interface PrunableAuditStore extends AuditStore {
  /**
   * Removes the oldest records, and appends a checkpoint so that the rest still verifies. If those
   * records fail verification, it rejects with `firstBad` and removes nothing.
   *
   * @remarks It reads the whole chain, and stops removing at the first record that is recent
   * enough, which must verify too. With nothing to remove, it writes nothing.
   *
   * @example
   * ```ts
   * import { createAuditMemory } from "callweave/audit";
   *
   * const store = createAuditMemory();
   * await store.append({ time: "2020-01-31T09:00:00.000Z", type: "app.started", outcome: "event" });
   * console.log((await store.prune({ before: "2021-01-01" })).removed); // 1
   * console.log((await store.verify()).ok); // true
   * ```
   */
  prune(options: AuditPruneOptions): Promise<AuditPruneResult>;
  /**
   * Replaces each record of a subject or actor with a stub. The chain and earlier heads still
   * verify. It rejects inside a transaction, and with `firstBad` if the records are damaged. If it
   * is interrupted, call it again.
   *
   * @remarks It appends a checkpoint that lists the stubs. If one of the records fails
   * verification, or any line is unreadable, nothing is erased. Inside a transaction it would miss
   * that transaction's own records.
   *
   * @example
   * ```ts
   * import { createAuditMemory } from "callweave/audit";
   *
   * const store = createAuditMemory();
   * const time = new Date().toISOString();
   * await store.append({ time, subjects: ["customer:7"], type: "customer.moved", outcome: "event" });
   * console.log((await store.erase({ subject: "customer:7" })).erased); // 1
   * console.log((await store.verify()).ok); // true
   * ```
   */
  erase(options: AuditEraseOptions): Promise<{ erased: number }>;
}

/** What a warning is about. */
export type AuditWarningKind = "torn" | "edited" | "skipped" | "rotation" | "full" | "staging";

/** The options of every store. */
export interface AuditStoreOptions {
  /**
   * An HMAC key of at least 16 bytes, or a list whose first key signs while all verify. Leave it
   * out for an unsigned chain: `undefined` is an error.
   */
  key?: string | Uint8Array | readonly (string | Uint8Array)[];
  /**
   * How much JSON may wait for a table before new entries are refused. Default: limited only by
   * memory.
   */
  maxPendingBytes?: number;
  /**
   * Gets problems that stop nothing. `kind` is `"staging"`, `"torn"`, `"edited"`, `"skipped"`,
   * `"rotation"` or `"full"`. Default: `console.warn`.
   */
  onWarning?(message: string, kind: AuditWarningKind): void;
}
