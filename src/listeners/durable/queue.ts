import { isError } from "../../support/values.ts";
import { wrapError } from "../../support/errors/mod.ts";
import type { Boss, Executor, Job } from "./boss.ts";
import { asAscii, type Envelope, heapBytesOf } from "./envelope.ts";
import { whileStoring } from "./event-context.ts";
import type { Settings } from "./options.ts";

export const QUEUE_PREFIX = "callweave/";
export const DEAD_LETTERS = "callweave.dead-letters";

// By default pg-boss deletes a job that has waited for 14 days.
const FIFTY_YEARS = 50 * 365 * 86_400;
const MAX_ROWS_AN_INSERT = 500;
const MAX_BYTES_AN_INSERT = 2 ** 20;

/** The pg-boss queue of one listener. */
export interface Queue {
  readonly name: string;
  readonly listener: string;
  readonly settings: Settings;
  /** It exists, and pg-boss will not look it up on a connection of its own. */
  readonly isReady: boolean;
  prepare(): Promise<void>;
  /** Brings a queue from an earlier deployment in line with the settings. */
  update(): Promise<unknown>;
  /** Stores them in one statement. One that is stored already is left as it is. */
  insert(envelopes: readonly Envelope[], db?: Executor): Promise<unknown>;
  /**
   * pg-boss holds a job to the time limits that it was stored with, and cannot change those of one
   * that it has handed out. This stores anew the jobs whose limits are too short, and returns them.
   */
  renew(jobs: readonly Job[]): Promise<Job[]>;
  /** Is called once new events are there to be fetched. */
  onStored?: () => void;
}

const seconds = (milliseconds: number): number => Math.ceil(milliseconds / 1000);

function timeLimits(settings: Settings): { heartbeatSeconds: number; expireInSeconds: number } {
  return {
    heartbeatSeconds: seconds(settings.takeoverMs),
    // Later than our own limit, as pg-boss would fail the whole batch.
    expireInSeconds: seconds(settings.timeoutMs) + 60,
  };
}

function queueOptions(settings: Settings): object {
  return {
    deadLetter: DEAD_LETTERS,
    retryLimit: settings.maxAttempts - 1,
    retryBackoff: true,
    retryDelay: seconds(settings.retryDelayMs),
    retryDelayMax: seconds(settings.maxRetryDelayMs),
    ...timeLimits(settings),
    retentionSeconds: FIFTY_YEARS,
    deleteAfterSeconds: 1,
  };
}

/** As many envelopes from the front of the list as fit one statement. */
export function firstBatch(envelopes: readonly Envelope[], most: number = Infinity): Envelope[] {
  const rows = Math.min(envelopes.length, most, MAX_ROWS_AN_INSERT);
  let [count, bytes] = [0, 0];
  while (count < rows && bytes < MAX_BYTES_AN_INSERT) bytes += heapBytesOf(envelopes[count++]!);
  return envelopes.slice(0, count);
}

export function storeFailure({ listener }: Queue, cause: unknown): Error {
  const reason = isError(cause) ? cause.message : "the database failed";
  return wrapError(`Cannot store an event for "${listener}": ${reason}`, cause);
}

/** Shares one run of `work` among all callers, and tries again after a failure. */
export function untilDone(work: () => Promise<unknown>): () => Promise<void> {
  let running: Promise<void> | undefined;
  return () =>
    running ??= work().then(() => {}, (error) => {
      running = undefined;
      throw error;
    });
}

export async function prepareDeadLetters(boss: Boss): Promise<void> {
  await boss.start();
  await boss.createQueue(DEAD_LETTERS, { retentionSeconds: FIFTY_YEARS });
}

export function createQueue(
  { boss, prepare }: { boss: Boss; prepare(): Promise<void> },
  listener: string,
  settings: Settings,
): Queue {
  const name = QUEUE_PREFIX + listener;
  const queue = {
    name,
    listener,
    settings,
    isReady: false,
    prepare: untilDone(() =>
      whileStoring(async () => {
        await prepare();
        await boss.createQueue(name, queueOptions(settings));
        queue.isReady = true;
      })
    ),
    update: () => boss.updateQueue(name, queueOptions(settings)),
    insert(envelopes: readonly Envelope[], db?: Executor): Promise<unknown> {
      const jobs = envelopes.map((each) => ({
        id: each.id,
        data: { ...each, body: asAscii(each.body) },
      }));
      return whileStoring(() => boss.insert(name, jobs, { db }));
    },
    async renew(jobs: readonly Job[]): Promise<Job[]> {
      const { heartbeatSeconds, expireInSeconds } = timeLimits(settings);
      const stale = jobs.filter((job) =>
        job.expireInSeconds < expireInSeconds ||
        (job.heartbeatSeconds ?? Infinity) < heartbeatSeconds
      );
      // Neither limit is lowered, or workers with different settings would pass a job to and fro.
      const copies = stale.map((job) => ({
        data: job.data,
        expireInSeconds: Math.max(job.expireInSeconds, expireInSeconds),
        heartbeatSeconds: Math.max(job.heartbeatSeconds ?? 0, heartbeatSeconds),
      }));
      if (copies.length) await whileStoring(() => boss.insert(name, copies, {}));
      return stale;
    },
  };
  return queue;
}
