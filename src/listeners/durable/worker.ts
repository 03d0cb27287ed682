import type { Boss, Job, Verdict } from "./boss.ts";
import { createCourier } from "./deliver.ts";
import { MIN_TAKEOVER_MS, type Report } from "./options.ts";
import type { Queue } from "./queue.ts";
import type { Subscription } from "./subscriptions.ts";

/** A batch that takes longer than this stops holding up the events behind it. */
const PATIENCE_MS = 500;
/** Waking the worker for every event would shrink its batches to one. */
const WAKE_GAP_MS = 100;

/** The worker of one listener in this process. */
export interface Worker {
  readonly started: Promise<unknown>;
  /** pg-boss has ended it, as `boss.stop()` does. */
  isGone(): Promise<boolean>;
  /** Delivers what is due, and tells whether there was anything. */
  drain(): Promise<boolean>;
  stop(): Promise<void>;
}

/** One `boss.work`, which fetches again only when its whole batch has ended. */
interface Lane {
  readonly id: Promise<string>;
  readonly size: number;
}

/**
 * One lane fetches. When slow deliveries hold it up, it is left to finish them, and a new lane
 * takes over with the room that remains.
 */
export function startWorker(
  boss: Boss,
  queue: Queue,
  hear: Subscription["hear"],
  report: Report,
): Worker {
  const { name, listener, settings: { maxConcurrent, pollMs } } = queue;
  const complain = (error: unknown): void => report(error, { listener });
  const deliver = createCourier(boss, queue, hear, report);
  const retiring = new Set<Promise<unknown>>();
  let [running, batches] = [0, 0];
  let current: Lane | undefined;

  function open(size: number): Lane {
    const options = {
      batchSize: size,
      pollingIntervalSeconds: pollMs / 1000,
      // Often enough for any job, whatever takeoverMs it was stored with.
      heartbeatRefreshSeconds: MIN_TAKEOVER_MS / 3000,
      perJobResults: true,
    };
    const lane: Lane = { size, id: boss.work(name, options, (jobs) => handle(lane, jobs)) };
    return lane;
  }

  function retire(lane: Lane): void {
    const gone = lane.id.then((id) => boss.offWork(name, { id, wait: true }))
      // A lane that never opened has been reported.
      .catch(() => {}).finally(() => retiring.delete(gone));
    retiring.add(gone);
  }

  function replace(lane: Lane): void {
    if (lane !== current || running >= maxConcurrent) return;
    retire(lane);
    current = open(maxConcurrent - running);
    current.id.catch(complain);
  }

  const wake = (): unknown => current?.id.then((id) => boss.notifyWorker(id), () => {});

  async function handle(lane: Lane, jobs: Job[]): Promise<Verdict[]> {
    const delivered: string[] = [];
    // pg-boss would keep them, payload and all, until its daily sweep. It still does if this fails.
    const forget = async (): Promise<unknown> =>
      delivered.length && await boss.deleteJob(name, delivered.splice(0)).catch(complain);
    const timer = setInterval(() => (forget(), replace(lane)), PATIENCE_MS);
    batches++;
    running += jobs.length;
    function onEnd({ id, status }: Verdict): void {
      running--;
      if (status === "completed") delivered.push(id);
    }
    const renewed = new Set(await queue.renew(jobs).catch((error) => (complain(error), [])));
    const replaced = [...renewed].map(({ id }): Verdict => ({ id, status: "completed" }));
    replaced.forEach(onEnd);
    const verdicts = await deliver(jobs.filter((job) => !renewed.has(job)), onEnd);
    clearInterval(timer);
    await forget();
    if (lane.size < maxConcurrent - running) replace(lane);
    else if (jobs.length === lane.size || renewed.size) await wake();
    return [...replaced, ...verdicts];
  }

  let gap: ReturnType<typeof setTimeout> | undefined;
  let isWakeDue = false;
  function onStored(): void {
    isWakeDue = gap !== undefined;
    if (isWakeDue) return;
    wake();
    gap = setTimeout(() => {
      gap = undefined;
      if (isWakeDue) onStored();
    }, WAKE_GAP_MS);
  }

  current = open(maxConcurrent);
  queue.onStored = onStored;
  return {
    started: current.id,
    async isGone(): Promise<boolean> {
      const id = await current?.id.catch(() => {});
      return !boss.getWipData().some((lane) => lane.id === id && lane.state === "active");
    },
    async drain(): Promise<boolean> {
      const [before, wasBusy] = [batches, running > 0];
      await boss.drain(name);
      await Promise.all(retiring);
      return wasBusy || batches !== before;
    },
    async stop(): Promise<void> {
      clearTimeout(gap);
      if (queue.onStored === onStored) queue.onStored = undefined;
      if (current) retire(current);
      current = undefined;
      await Promise.all(retiring);
    },
  };
}
