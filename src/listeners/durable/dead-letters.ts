import * as v from "valibot";
import type { Context } from "../../support/context/mod.ts";
import { check, optionsOf, satisfying, wholeNumber } from "../../support/options/mod.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import type { Boss, FullJob } from "./boss.ts";
import { unseal } from "./envelope.ts";
import { listenerName } from "./options.ts";
import { DEAD_LETTERS, QUEUE_PREFIX } from "./queue.ts";

/** An event that its listener has given up on. */
export interface DeadLetter {
  /** What `redrive`, `discard` and `after` take. */
  readonly id: string;
  /** The listener's name. */
  readonly listener: string;
  /** How often it was tried. */
  readonly attempts: number;
  /** When the last attempt failed, in milliseconds since the epoch. */
  readonly time: number;
  /** A snapshot of the last error. */
  readonly error: Json;
  /** The event, unless this release cannot read it. */
  readonly event?: {
    readonly id: string;
    readonly type: string;
    readonly time: number;
    readonly payload: unknown;
    readonly context: Context;
  };
}

/** Which dead letters to list. */
export interface DeadLetterQuery {
  /** Only this listener's. */
  readonly listener?: string;
  /**
   * The id of the last one on the previous page, even if that has been discarded or redriven. If it
   * is gone and this process did not list it, the list starts again from the oldest.
   */
  readonly after?: string;
  /** From 1 to 1,000. Default: 100. */
  readonly limit?: number;
}

/** Which dead letters to redrive. The default is all. */
export interface DeadLetterSelection {
  /** Only this listener's. */
  readonly listener?: string;
  /** Only these. */
  readonly ids?: readonly string[];
}

const MAX_PAGE = 1000;
const MAX_REMEMBERED = 10_000;
const OPTIONS = { name: "the options" };

/** The times of the letters listed last. pg-boss forgets a letter's place along with the letter. */
const listedTimes = /* @__PURE__ */ new Map<string, number>();

const isId = (id: unknown): boolean =>
  typeof id === "string" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id);
const idList = (): v.GenericSchema => v.array(satisfying(isId, "must be those of dead letters"));
const timeOf = ({ createdOn }: FullJob): number => new Date(createdOn).getTime();

function eventOf({ data }: FullJob): DeadLetter["event"] {
  try {
    const { id, type, time, payload, context } = unseal(data);
    return { id, type, time, payload, context };
  } catch {
    // The letter's own error says why.
    return undefined;
  }
}

/** Ours is JSON text. Where a worker died, pg-boss has written its own under `value`. */
function errorOf({ sourceOutput }: FullJob): Json {
  const { error, value } = (sourceOutput ?? {}) as Record<string, Json>;
  try {
    return JSON.parse(error as string);
  } catch {
    return value ?? sourceOutput as Json;
  }
}

function remember(jobs: readonly FullJob[]): void {
  for (const job of jobs) {
    listedTimes.delete(job.id);
    listedTimes.set(job.id, timeOf(job));
  }
  for (const id of listedTimes.keys()) {
    if (listedTimes.size <= MAX_REMEMBERED) break;
    listedTimes.delete(id);
  }
}

/** Letters are in order of time and then id. In doubt a letter is listed again, and never skipped. */
function comesAfter(job: FullJob, goneId: string): boolean {
  const [time, goneTime] = [timeOf(job), listedTimes.get(goneId) ?? -Infinity];
  return time === goneTime ? job.id > goneId || !listedTimes.has(job.id) : time > goneTime;
}

async function findLetters(
  boss: Boss,
  { listener, after, limit }: DeadLetterQuery & { limit: number },
): Promise<FullJob[]> {
  const data = listener === undefined ? undefined : { listener };
  const page = (after?: string): Promise<FullJob[]> =>
    boss.findJobs(DEAD_LETTERS, { data, after, limit, queued: true });
  try {
    return await page(after);
  } catch (error) {
    if (!after || (await boss.findJobs(DEAD_LETTERS, { id: after })).length) throw error;
  }
  const found: FullJob[] = [];
  for (let jobs = await page();; jobs = await page(jobs.at(-1)!.id)) {
    found.push(...jobs.filter((job) => comesAfter(job, after.toLowerCase())));
    if (found.length >= limit || jobs.length < limit) return found.slice(0, limit);
  }
}

export async function listDeadLetters(boss: Boss, query: DeadLetterQuery): Promise<DeadLetter[]> {
  const schema = optionsOf({
    listener: v.optional(listenerName()),
    after: v.optional(satisfying<string>(isId, "must be a dead letter's id")),
    limit: v.optional(wholeNumber(1, MAX_PAGE), 100),
  });
  const jobs = await findLetters(boss, check("list dead letters", schema, query, OPTIONS));
  remember(jobs);
  return jobs.map((job) => ({
    id: job.id,
    listener: job.sourceName?.slice(QUEUE_PREFIX.length) ?? "",
    attempts: (job.sourceRetryCount ?? 0) + 1,
    time: timeOf(job),
    error: errorOf(job),
    event: eventOf(job),
  }));
}

export async function redrive(boss: Boss, selection: DeadLetterSelection): Promise<number> {
  const schema = optionsOf({ listener: v.optional(listenerName()), ids: v.optional(idList()) });
  check("redrive dead letters", schema, selection, OPTIONS);
  const { listener, ids } = selection;
  if (ids?.length === 0) return 0;
  // In one statement, so that an event that fails again at once is not redriven twice.
  const limit = 2 ** 31 - 1;
  return await boss.redrive(DEAD_LETTERS, {
    sourceName: listener && QUEUE_PREFIX + listener,
    ids,
    limit,
  });
}

export async function discard(boss: Boss, ids: readonly string[]): Promise<number> {
  check("discard dead letters", idList(), ids, { name: "ids" });
  if (!ids.length) return 0;
  return (await boss.deleteJob(DEAD_LETTERS, [...ids]) as { affected: number }).affected;
}
