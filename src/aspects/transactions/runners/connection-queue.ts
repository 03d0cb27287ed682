// The queue for a database's connections. It serves a database that has only one, and a pool on
// which an open transaction may need a second connection, which can deadlock the pool.
import { clearTimeout, setImmediate, setTimeout } from "../../../support/host/mod.ts";

/** A call that nobody awaits looks like a deadlock too, until its caller moves on. */
const DEADLOCK_GRACE_MS = 100;

/** The right to one connection. */
export interface Lease {
  /** The lease of the transaction in which this one was asked for. */
  readonly parent?: Lease;
  /** Set once its transaction has begun: whether that is open, and has no statement in flight. */
  isIdle?: () => boolean;
  release(): void;
}

interface Waiter {
  readonly parent?: Lease;
  admit(): void;
  refuse(reason: string): void;
}

export class ConnectionQueue {
  /** The only connection is in a transaction, and not just lent for a statement. */
  hasTransaction = false;
  /** Until a transaction may need a second connection, the pool does its own queuing. */
  expectsNesting = false;
  /** How many connections the pool has. */
  size = 1;
  readonly #isPool: boolean;
  /** Connections that are kept for nested requests. Each deadlock adds one. */
  #reserved = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  readonly #leases = new Set<Lease>();
  readonly #waiting = new Set<Waiter>();
  /** Requests from inside a transaction. They go first, since each lets two connections go. */
  readonly #nested = new Set<Waiter>();

  constructor(isPool: boolean) {
    this.#isPool = isPool;
  }

  /** Resolves when a connection is free. With no `maxWaitMs`, it waits as long as that takes. */
  acquire(action: string, maxWaitMs: number | undefined, parent?: Lease): Promise<Lease> {
    if (parent) this.expectsNesting = true;
    const waiters = parent ? this.#nested : this.#waiting;
    return new Promise((resolve, reject) => {
      let timer: ReturnType<typeof setTimeout> | undefined;
      function leave(): void {
        waiters.delete(waiter);
        clearTimeout(timer);
      }
      const waiter: Waiter = {
        parent,
        admit: () => (leave(), resolve(this.#lease(parent))),
        refuse: (reason) => (leave(), reject(new Error(`Cannot ${action}: ${reason}`))),
      };
      waiters.add(waiter);
      this.#admit();
      if (maxWaitMs && waiters.has(waiter)) {
        timer = setTimeout(() => waiter.refuse(this.timeoutReason(maxWaitMs)), maxWaitMs);
      }
    });
  }

  timeoutReason(maxWaitMs: number): string {
    const cause = this.#isPool
      ? `no connection of the pool was free within ${maxWaitMs} ms`
      : `the database's only connection was not free within ${maxWaitMs} ms (maxWaitMs)`;
    return `${cause}. Does a transaction await work that is outside it?`;
  }

  #lease(parent?: Lease): Lease {
    const free = (): void => {
      this.#leases.delete(lease);
      this.#admit();
    };
    const release = (): void => {
      this.hasTransaction = false;
      // Sync statements cannot wait, so the caller and the after-commit listeners go first.
      if (!this.#isPool && this.#waiting.size) setImmediate(free);
      else free();
    };
    const lease: Lease = { parent, release };
    this.#leases.add(lease);
    return lease;
  }

  #admit(): void {
    const limit = this.#isPool && !this.expectsNesting ? Infinity : this.size - this.#reserved;
    for (const waiter of this.#nested) {
      if (this.#leases.size >= this.size) break;
      waiter.admit();
    }
    for (const waiter of this.#waiting) {
      if (this.#leases.size >= limit) break;
      waiter.admit();
    }
    if (!this.#nested.size) this.#timer = void clearTimeout(this.#timer);
    else this.#timer ??= setTimeout(() => this.#breakDeadlock([]), 0);
  }

  /** The idle transactions that a nested request has come from, at any depth. */
  #blockedLeases(): Lease[] {
    const blocked = new Set<Lease>();
    for (const { parent } of this.#nested) {
      for (let lease = parent; lease; lease = lease.parent) blocked.add(lease);
    }
    return [...blocked].filter((lease) => this.#leases.has(lease) && lease.isIdle?.());
  }

  /** Refuses the latest nested request if every connection is blocked, and was at the last check. */
  #breakDeadlock(blockedBefore: readonly Lease[]): void {
    const blocked = this.#blockedLeases();
    const isDeadlocked = blocked.filter((each) => blockedBefore.includes(each)).length >= this.size;
    if (isDeadlocked) {
      this.#reserved = Math.min(this.#reserved + 1, this.size - 1);
      [...this.#nested].at(-1)!.refuse(
        `each connection of the pool (${this.size}) is in a transaction that waits for another ` +
          `connection. Try again, make the pool larger, or do without "requiresNew"`,
      );
    }
    this.#timer = this.#nested.size
      ? setTimeout(() => this.#breakDeadlock(isDeadlocked ? [] : blocked), DEADLOCK_GRACE_MS)
      : undefined;
  }
}
