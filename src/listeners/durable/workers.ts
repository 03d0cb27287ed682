// The workers of one process. They share a connection that listens, one poll and one heartbeat, so
// that idle listeners cost the database no more than one does.
import { sleep } from "../../support/backoff.ts";
import { isPassingFailure, wrapError } from "../../support/errors/mod.ts";
import type { Consumer } from "./deliver.ts";
import type { Link } from "./link.ts";
import { MIN_TAKEOVER_MS } from "./options.ts";
import { rowOf } from "./subscriptions.ts";
import { CHANNEL } from "./tables.ts";
import { startWorker, type Worker } from "./worker.ts";

const RENEW_EVERY_MS = 15_000;

export interface Workers {
  /** Resolves once a notification would reach the workers, or is known not to. */
  readonly listening: Promise<unknown>;
  has(name: string): boolean;
  add(consumer: Consumer): void;
  remove(name: string): void;
  wake(names: readonly string[]): void;
  /** Wakes those that have a job that is due. */
  poll(): Promise<void>;
  renew(): Promise<void>;
  /** Delivers what is due, and tells whether there was anything. */
  drain(): Promise<boolean>;
  stop(): Promise<void>;
}

export function startWorkers(link: Link): Workers {
  const tables = link.tables!;
  const byName = new Map<string, Worker>();
  /** With those that are ending their last deliveries. */
  const all = new Set<Worker>();

  /** Returns the stop. It skips a turn while the last is not over, and reports a run of failures once. */
  function every(ms: number, work: () => Promise<unknown>): () => void {
    let [isBusy, isFailing] = [false, false];
    const timer = setInterval(async () => {
      if (isBusy) return;
      isBusy = true;
      try {
        await link.track(work());
        isFailing = false;
      } catch (error) {
        if (!isFailing && !link.isStopped) link.report(error, {});
        isFailing = true;
      }
      isBusy = false;
    }, ms);
    return () => clearInterval(timer);
  }

  async function poll(): Promise<void> {
    if (!byName.size) return;
    for (const { listener, hasKeys } of await tables.poll([...byName.keys()])) {
      byName.get(listener)?.wake(hasKeys);
    }
  }

  async function heartbeat(): Promise<void> {
    const jobs = [...all].flatMap(({ held }) => [...held]);
    if (jobs.length) await tables.heartbeat(jobs);
  }

  async function renew(): Promise<void> {
    const rows = Array.from(byName.values(), ({ consumer }) => rowOf(consumer.subscription));
    if (rows.length) await tables.renew(rows);
  }

  function wake(names: readonly string[]): void {
    for (const name of names) byName.get(name)?.wake();
  }

  function remove(name: string): void {
    const worker = byName.get(name);
    byName.delete(name);
    if (worker) link.track(worker.stop().then(() => all.delete(worker)));
  }

  const listening = Promise.resolve(
    link.boss.getDb().listen?.(CHANNEL, (name) => wake([name]), () => wake([...byName.keys()])),
  ).catch((cause) => {
    const message = "Cannot LISTEN for durable events, so each waits for a poll";
    link.report(wrapError(`${message}: ${cause?.message}`, cause), {});
  });
  const stopHeartbeat = every(MIN_TAKEOVER_MS / 3, heartbeat);
  const stopRenewing = every(RENEW_EVERY_MS, renew);
  let stopPolling = (): void => {};
  let pollMs = Infinity;

  return {
    listening,
    has: (name) => byName.has(name),
    remove,
    wake,
    poll,
    renew,

    add(consumer): void {
      const worker = startWorker(consumer, link);
      byName.set(consumer.subscription.name, worker);
      all.add(worker);
      if (consumer.settings.pollMs >= pollMs) return;
      stopPolling();
      stopPolling = every(pollMs = consumer.settings.pollMs, poll);
    },

    async drain(): Promise<boolean> {
      try {
        await poll();
      } catch (error) {
        if (!isPassingFailure(error)) throw error;
        await sleep(pollMs > 1000 ? 1000 : pollMs);
        return true;
      }
      return (await Promise.all(Array.from(all, (worker) => worker.drain()))).includes(true);
    },

    async stop(): Promise<void> {
      stopPolling();
      stopRenewing();
      byName.clear();
      await Promise.all(Array.from(all, (worker) => worker.stop()));
      stopHeartbeat();
      await (await listening)?.close().catch(() => {});
    },
  };
}
