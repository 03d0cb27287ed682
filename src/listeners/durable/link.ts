// What the publisher and the workers of one `createDurable` share.
import { outsideTransaction, type Query } from "../../aspects/transactions/internal.ts";
import type { Boss, Executor } from "./boss.ts";
import { whileStoring } from "./event-context.ts";
import type { DurableObserver } from "./internal.ts";
import type { DurableOptions, Report } from "./options.ts";
import { Directory } from "./subscriptions.ts";
import { openTables, type Tables } from "./tables.ts";

/** Shares one run of `work` among all callers, and tries again after a failure. */
export function untilDone<Result>(work: () => Promise<Result>): () => Promise<Result> {
  let running: Promise<Result> | undefined;
  return () =>
    running ??= work().catch((error) => {
      running = undefined;
      throw error;
    });
}

export class Link {
  readonly boss: Boss;
  readonly report: Report;
  readonly directory: Directory = new Directory();
  /** Starts pg-boss the first time. */
  readonly open: () => Promise<Tables>;
  /** Set once `open` has succeeded. */
  tables: Tables | undefined;
  /** pg-boss has been stopped since the last `start`. */
  isStopped = false;
  observer: DurableObserver | undefined;
  /** Tells this process's workers that these listeners have events. */
  wake: (listeners: readonly string[]) => void = () => {};

  readonly #adapt: DurableOptions["adapt"];
  readonly #inFlight = new Set<Promise<unknown>>();
  readonly #toNotify = new Set<string>();
  #isNotifying = false;

  constructor({ boss, adapt }: DurableOptions, report: Report) {
    this.boss = boss;
    this.report = report;
    this.#adapt = adapt;
    this.open = untilDone(async () => this.tables = await whileStoring(() => openTables(boss)));
  }

  /** Has `settle` wait for the work. */
  track<Result>(work: Promise<Result>): Promise<Result> {
    const forget = (): boolean => this.#inFlight.delete(settled);
    const settled: Promise<unknown> = work.then(forget, forget);
    this.#inFlight.add(settled);
    return work;
  }

  async settle(): Promise<void> {
    while (this.#inFlight.size) await Promise.all(this.#inFlight);
  }

  /** Wakes the workers of all processes. Calls that come during one statement share the next. */
  notify(listeners: readonly string[]): void {
    this.wake(listeners);
    for (const listener of listeners) this.#toNotify.add(listener);
    if (this.#isNotifying || !listeners.length) return;
    this.#isNotifying = true;
    this.track(outsideTransaction(async () => {
      while (this.#toNotify.size) {
        const names = [...this.#toNotify];
        this.#toNotify.clear();
        // The workers' next poll makes up for it.
        await this.tables!.notify(names).catch(() => {});
      }
      this.#isNotifying = false;
    }));
  }

  canSendThrough(send: Query | undefined): boolean {
    return this.#adapt !== undefined || send !== undefined;
  }

  /** Sends statements in a transaction, given what its `beforeCommit` steps get. */
  executorOf(handle: unknown, send: Query | undefined): Executor {
    if (this.#adapt) {
      const db = this.#adapt(handle);
      // Without one, the statements would be sent outside the transaction.
      if (typeof db?.executeSql === "function") return db;
      throw new TypeError("adapt returned no executeSql");
    }
    if (send) return { executeSql: async (text, values) => ({ rows: await send(text, values) }) };
    throw new TypeError(
      "callweave cannot send statements through a runner of your own. Use one from " +
        "callweave/transactions, or pass createDurable the option adapt, such as fromKnex",
    );
  }
}
