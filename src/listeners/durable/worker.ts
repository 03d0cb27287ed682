// The worker of one listener in this process. It claims jobs whenever it has room and may find some.
import { setImmediate as nextTurn } from "node:timers/promises";
import { sleep } from "../../support/backoff.ts";
import { BatchWriter } from "../../support/batch-writer.ts";
import { codeOf, isPassingFailure } from "../../support/errors/mod.ts";
import { attempt, type Consumer } from "./deliver.ts";
import { outputOf } from "./envelope.ts";
import type { Link } from "./link.ts";
import type { Job } from "./tables.ts";

const UNIQUE_VIOLATION = "23505";
const GATHER_MS = 10;
const PAUSE_AFTER_FAILURE_MS = 250;

export interface Worker {
  readonly consumer: Consumer;
  /** The jobs that it has claimed and not yet settled. They need a heartbeat. */
  readonly held: ReadonlySet<Job>;
  /** There may be a job to claim. With `hasKeys`, some have a key. */
  wake(hasKeys?: boolean): void;
  /** Resolves when it has nothing to do, and tells whether it has had a job since the last time. */
  drain(): Promise<boolean>;
  stop(): Promise<void>;
}

function isPermanent(error: unknown): boolean {
  try {
    return (error as { permanent?: unknown }).permanent === true;
  } catch {
    return false;
  }
}

export function startWorker(consumer: Consumer, link: Link): Worker {
  const { subscription: { name: listener, orderBy }, settings } = consumer;
  const tables = link.tables!;
  const complain = (error: unknown): void => link.report(error, { listener });
  const held = new Set<Job>();
  const onIdle: (() => void)[] = [];
  // Another deployment of the listener may have an `orderBy` where this one has none.
  const kinds = { withKeys: orderBy !== undefined, withReceipts: !!consumer.inTransaction };
  let running = 0;
  let mayHaveJobs = true;
  let hasWorked = false;
  let isStopping = false;
  let isFailing = false;
  let resume = (): void => {};

  /** A job that is let go without being settled is taken over once its heartbeat is missed. */
  function letGo(jobs: readonly Job[], mayFreeAnother: boolean): void {
    for (const job of jobs) held.delete(job);
    mayHaveJobs ||= mayFreeAnother;
    resume();
  }

  const delivered = new BatchWriter<Job>({
    maxItems: 1000,
    maxBytes: Infinity,
    bytesOf: () => 0,
    // Where no other job waits for its deletion, a job can wait for company.
    prepare: () => kinds.withKeys || isStopping || sleep(GATHER_MS),
    write: (jobs) => tables.remove(jobs).then(() => jobs.length),
    onStored: (jobs) => letGo(jobs, jobs.some(({ key }) => key !== null)),
    onFailed: (jobs, error) => (complain(error), letGo(jobs, false)),
    retry: { firstMs: 50, maxMs: 1000, isTemporary: isPassingFailure, isOverdue: () => isStopping },
  });

  async function settle(job: Job, send: () => Promise<void>): Promise<void> {
    for (;; await sleep(PAUSE_AFTER_FAILURE_MS)) {
      try {
        await send();
      } catch (error) {
        if (isPassingFailure(error) && !isStopping) continue;
        complain(error);
      }
      return letGo([job], true);
    }
  }

  async function handle(job: Job): Promise<void> {
    held.add(job);
    running++;
    const outcome = await attempt(job, consumer, link);
    running--;
    resume();
    if (outcome.is === "delivered") return delivered.add(job);
    if (outcome.is !== "failed") return settle(job, () => tables.putBack(job));
    const { error, delivery } = outcome;
    const isFinal = isPermanent(error);
    const isDeadLetter = isFinal || job.retryCount + 1 >= settings.maxAttempts;
    link.report(error, { listener, delivery, isDeadLetter });
    const output = outputOf(error);
    return settle(job, () => tables.fail(job, output, isFinal));
  }

  async function claim(room: number): Promise<void> {
    mayHaveJobs = false;
    try {
      const jobs = await tables.claim(listener, settings, room, kinds);
      isFailing = false;
      hasWorked ||= jobs.length > 0;
      mayHaveJobs ||= jobs.length === room;
      jobs.forEach(handle);
    } catch (error) {
      const lostRace = codeOf(error) === UNIQUE_VIOLATION;
      mayHaveJobs ||= lostRace || isPassingFailure(error);
      if (lostRace) return;
      if (!isFailing) complain(error);
      isFailing = true;
      await sleep(PAUSE_AFTER_FAILURE_MS);
    }
  }

  // One loop for its whole life, so that no delivery has the async context of whoever woke it.
  async function run(): Promise<void> {
    while (!isStopping || held.size) {
      const room = mayHaveJobs && !isStopping ? settings.maxConcurrent - running : 0;
      if (room) await claim(room);
      else {
        if (!held.size) onIdle.splice(0).forEach((tell) => tell());
        await new Promise<void>((resolve) => resume = resolve);
      }
      // Deliveries that end in this turn make room for one claim together.
      if (running) await nextTurn();
    }
    onIdle.splice(0).forEach((tell) => tell());
  }

  const ended = run();
  return {
    consumer,
    held,
    wake(hasKeys = false): void {
      kinds.withKeys ||= hasKeys;
      mayHaveJobs = true;
      resume();
    },
    async drain(): Promise<boolean> {
      if (isStopping) await ended;
      else await new Promise<void>((tell) => (onIdle.push(tell), resume()));
      const result = hasWorked;
      hasWorked = false;
      return result;
    },
    stop(): Promise<void> {
      isStopping = true;
      resume();
      return ended;
    },
  };
}
