// Follows the calls that evict, so that no read can keep or serve what one of them has changed.
import { allCommitted, currentTransactions, type Transaction } from "../transactions/internal.ts";
import type { Groups } from "./keys.ts";
import type { ResultStore } from "./result-store.ts";

/** A lazy query that nobody awaits never ends, and must not switch the cache off for good. */
const maxWriteMs = 60_000;
/** Beyond this many groups, the oldest eviction is treated as one of everything. */
const maxRemembered = 1000;

export interface Write {
  readonly groups: Groups;
  readonly transactions: readonly Transaction[];
  readonly startedAt: number;
}

interface Eviction {
  /** A later one has a higher number. */
  readonly serial: number;
  /** By `Date.now()`. */
  readonly time: number;
}

export class Writes {
  /** The serial number of the last eviction. */
  serial = 0;
  readonly #store: ResultStore;
  readonly #inProgress = new Set<Write>();
  #lastOfAll: Eviction = { serial: 0, time: 0 };
  /** The oldest first. */
  readonly #lastByGroup = new Map<string, Eviction>();

  constructor(store: ResultStore) {
    this.#store = store;
  }

  /**
   * Whether a write is under way that changes `group`. The writer has to see its own change and
   * others must not, so until it ends such reads go past the cache.
   */
  isChanging(group: string): boolean {
    if (this.#inProgress.size === 0) return false;
    for (const { groups } of this.#current()) {
      if (groups === "all" || groups.includes(group)) return true;
    }
    return false;
  }

  lastEvictionOf(group: string): Eviction {
    const own = this.#lastByGroup.get(group);
    return own && own.serial > this.#lastOfAll.serial ? own : this.#lastOfAll;
  }

  begin(groups: Groups): Write {
    const write = { groups, transactions: currentTransactions(), startedAt: Date.now() };
    this.#current().add(write);
    return write;
  }

  /** Evicts, once the write is committed or rolled back. It never throws or rejects. */
  end(write: Write): void | Promise<void> {
    const { transactions } = write;
    if (transactions.length === 0) return this.#evict(write);
    const evicted = allCommitted(transactions).then(() => this.#evict(write));
    // Whoever hears of the commit must find the store up to date, from any process.
    transactions[0]!.afterCommit(() => evicted);
  }

  #current(): Set<Write> {
    for (const write of this.#inProgress) {
      if (Date.now() - write.startedAt < maxWriteMs) break;
      if (!write.transactions.some(({ isOpen }) => isOpen)) this.#inProgress.delete(write);
    }
    return this.#inProgress;
  }

  #evict(write: Write): void | Promise<void> {
    this.#remember(write.groups);
    const done = (): void => void this.#inProgress.delete(write);
    const pending = this.#store.evict(write.groups);
    return pending ? pending.then(done) : done();
  }

  #remember(groups: Groups): void {
    const eviction = { serial: ++this.serial, time: Date.now() };
    if (groups === "all") {
      this.#lastOfAll = eviction;
      return this.#lastByGroup.clear();
    }
    for (const group of groups) {
      this.#lastByGroup.delete(group);
      this.#lastByGroup.set(group, eviction);
    }
    for (const [group, oldest] of this.#lastByGroup) {
      if (this.#lastByGroup.size <= maxRemembered) break;
      this.#lastByGroup.delete(group);
      this.#lastOfAll = oldest;
    }
  }
}
