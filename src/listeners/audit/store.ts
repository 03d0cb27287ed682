import type { AuditCheckpoint, AuditEntry, AuditOutcome, AuditRecord } from "./record.ts";

/** What can be sorted by. A leading `-` puts the greatest first. */
export type AuditSort = `${"" | "-"}${"sequence" | "time" | "durationMs"}`;

/**
 * The options of whatever may read every record. A query on PostgreSQL is one statement, so it
 * shows no progress, and looks at the signal only before and after.
 */
export interface AuditScanOptions {
  /** Stops the work, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Told now and then how many records have been read, and what share of all, from 0 to 1. */
  onProgress?: (progress: { count: number; fraction: number }) => void;
}

/**
 * Which records to find. A record has to pass every filter that is given, and an unknown filter is
 * an error. A file is read from end to end, unless the query has no filter and sorts by sequence.
 */
export interface AuditQuery extends AuditScanOptions {
  /** Calls by name or glob, with an optional owner: `"register"`, `"*Service.find*"`. */
  method?: string;
  /** Domain events by type or glob: `"order.*"`. */
  type?: string;
  /** This very actor. */
  actor?: string;
  /** This very `context.requestId`. */
  requestId?: string;
  /** Records that have this very subject among theirs: `"invoice:42"`. */
  subject?: string;
  /**
   * Records whose context has each of these fields: `{ tenant: "acme" }`. Values are compared as
   * text, so `7` finds `"7"`. One that is `undefined` is refused, and does not find everything.
   */
  context?: Readonly<Record<string, string | number | boolean>>;
  /** This outcome: `"return"`, `"throw"` or `"event"`. */
  outcome?: AuditOutcome;
  /**
   * At or after: a Date, epoch milliseconds, `"2030-01-31"` (midnight UTC), or a time such as
   * `"2030-01-31T09:00+01:00"` or `"2030-01-31 09:00:00.455123+00"`. One with no zone is refused.
   */
  from?: Date | number | string;
  /** Before, and not at, this time. */
  to?: Date | number | string;
  /**
   * `"sequence"` (the default), `"time"` or `"durationMs"`, with a leading `-` for the greatest
   * first. Ties go by sequence, in the same direction.
   */
  sort?: AuditSort;
  /** How many matches to pass over. The default is 0. */
  offset?: number;
  /** How many to return: 100 by default, 10,000 at most, and 0 to count only. */
  limit?: number;
}

/** One page of a query. */
export interface AuditPage {
  /** The page's records. */
  records: AuditRecord[];
  /** How many records match, on all pages. */
  total: number;
}

/** The options of `verify`. */
export interface AuditVerifyOptions extends AuditScanOptions {
  /** An earlier head, kept elsewhere. The chain must still hold it. */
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
 * What `verify` found. `count` is how many records are sound, from the first that is kept on.
 * `pruned` is there once records have been pruned, and `erased` counts the stubs among them.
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
   * Resolves once the entry is safely stored, or an entry with its `id` is known to be. In our
   * stores an entry may take 4 MiB as JSON and be 1,000 levels deep.
   */
  append(entry: AuditEntry): Promise<void>;
  /** Filters, sorts and pages the records, those appended just before included. */
  query(query?: AuditQuery): Promise<AuditPage>;
  /** Checks the whole chain. */
  verify(options?: AuditVerifyOptions): Promise<AuditVerdict>;
  /** The last record's hash, to keep elsewhere and give to a later `verify`. */
  head(): Promise<string>;
  /** Finishes what is pending, and refuses further entries. */
  close(): Promise<void>;
}

/** The options of `prune`. */
export interface AuditPruneOptions extends AuditScanOptions {
  /** Records from this time on are kept. It takes the forms of a query's `from`. */
  before: Date | number | string;
  /** Removes old records even where they do not verify, and notes the fault in the checkpoint. */
  force?: boolean;
}

/** What `prune` did. */
export interface AuditPruneResult {
  /**
   * How many records were removed. Two processes that prune one table at once both count those that
   * they share.
   */
  removed: number;
  /**
   * How many are old enough, but stay because they were stored after one that is not. It is
   * 0 where none of the first 1,000 records is old, since a prune then reads no further.
   */
  heldBack: number;
}

/** The options of `erase`: whose records, by one of `subject` and `actor`. */
export type AuditEraseOptions =
  & ({ subject: string; actor?: undefined } | { actor: string; subject?: undefined })
  & AuditScanOptions
  & {
    /** Goes past records that do not verify, and notes the fault in the checkpoint. */
    force?: boolean;
  };

/** A store in a file, in PostgreSQL or in memory. */
export interface PrunableAuditStore extends AuditStore {
  /**
   * Reads the whole chain, appends a checkpoint from which `verify` goes on, and removes the oldest
   * records, up to the first that is recent enough. If one of those, or that first, does not
   * verify, it rejects with `firstBad` and removes nothing. With nothing to remove, it writes
   * nothing.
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
   * Puts a stub in the place of each record with this subject or actor, and appends a checkpoint
   * that vouches for the stubs. The chain still verifies, with every head that was kept. If one of
   * those records does not verify, or a line cannot be read, it rejects with `firstBad` and erases
   * nothing. Where it is stopped halfway, call it again. It is refused inside a transaction, whose
   * own records it would miss.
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

/** The options that every store takes. */
export interface AuditStoreOptions {
  /**
   * An HMAC key of at least 16 bytes. Of several, the first signs and all verify. `undefined` is
   * refused: for an unsigned chain, leave the option out.
   */
  key?: string | Uint8Array | readonly (string | Uint8Array)[];
  /**
   * How much JSON may wait to be written to a table. Beyond it, new entries are refused. By default
   * only the memory that they take sets a limit. Nothing waits for a file or for memory.
   */
  maxPendingBytes?: number;
  /**
   * Told of what is amiss but stops nothing. The default is `console.warn`. `kind` is `"staging"`
   * from a table, and from a file `"torn"`, `"edited"`, `"skipped"`, `"rotation"` or `"full"`.
   */
  onWarning?(message: string, kind: AuditWarningKind): void;
}
