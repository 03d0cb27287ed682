import type { Boss, Executor } from "./boss.ts";
import type { Envelope } from "./envelope.ts";
import type { Settings } from "./options.ts";
import { whileStoring } from "./origin.ts";

export const QUEUE_PREFIX = "callweave/";
export const DEAD_LETTERS = "callweave.dead-letters";

// By default pg-boss deletes a job that has waited for 14 days.
const FIFTY_YEARS = 50 * 365 * 86_400;
const MAX_ROWS_AN_INSERT = 500;
const MAX_LENGTH_AN_INSERT = 2 ** 22;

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
  /** Takes as many envelopes off the front of the list as fit one statement, and stores them. */
  insertSome(envelopes: Envelope[], db?: Executor): Promise<unknown>;
  /** Is called once new events are there to be fetched. */
  onStored?: () => void;
}

const seconds = (milliseconds: number): number => Math.ceil(milliseconds / 1000);

function queueOptions(settings: Settings): object {
  return {
    deadLetter: DEAD_LETTERS,
    retryLimit: settings.maxAttempts - 1,
    retryBackoff: true,
    retryDelay: seconds(settings.retryDelayMs),
    retryDelayMax: seconds(settings.maxRetryDelayMs),
    heartbeatSeconds: seconds(settings.takeoverMs),
    // Later than our own limit, as pg-boss would fail the whole batch.
    expireInSeconds: seconds(settings.timeoutMs) + 60,
    retentionSeconds: FIFTY_YEARS,
    deleteAfterSeconds: 1,
  };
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
    insertSome(envelopes: Envelope[], db?: Executor): Promise<unknown> {
      let [count, length] = [0, 0];
      while (
        count < Math.min(envelopes.length, MAX_ROWS_AN_INSERT) && length < MAX_LENGTH_AN_INSERT
      ) {
        length += envelopes[count++]!.body.length;
      }
      const jobs = envelopes.splice(0, count).map((data) => ({ id: data.id, data }));
      return whileStoring(() => boss.insert(name, jobs, { db }));
    },
  };
  return queue;
}
