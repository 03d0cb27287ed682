import type { Context } from "../context/mod.ts";
import { optionChecker } from "../options/mod.ts";
import type { Json } from "../snapshot/mod.ts";
import type { Boss, FullJob } from "./boss.ts";
import { unseal } from "./envelope.ts";
import { checkName } from "./options.ts";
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
  /** The id of the last one on the previous page. */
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

const PAGE = 1000;
const isId = (id: unknown): boolean =>
  typeof id === "string" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id);

function checkSelection(
  action: string,
  given: DeadLetterQuery & DeadLetterSelection,
  keys: string[],
): void {
  const check = optionChecker(`${action} dead letters`);
  check.keys("the options", given, keys);
  const { listener, after, limit = 1, ids = [] } = given;
  if (listener !== undefined) checkName(check, "listener", listener);
  check.that(after === undefined || isId(after), "after must be a dead letter's id", after);
  check.count("limit", limit, 1, PAGE);
  check.that(Array.isArray(ids), "ids must be an array", ids);
  for (const id of ids) check.that(isId(id), "ids must be those of dead letters", id);
}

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

export async function listDeadLetters(boss: Boss, query: DeadLetterQuery): Promise<DeadLetter[]> {
  checkSelection("list", query, ["listener", "after", "limit"]);
  const { listener, after, limit = 100 } = query;
  const data = listener === undefined ? undefined : { listener };
  const jobs = await boss.findJobs(DEAD_LETTERS, { data, after, limit, queued: true });
  return jobs.map((job) => ({
    id: job.id,
    listener: job.sourceName?.slice(QUEUE_PREFIX.length) ?? "",
    attempts: (job.sourceRetryCount ?? 0) + 1,
    time: new Date(job.createdOn).getTime(),
    error: errorOf(job),
    event: eventOf(job),
  }));
}

export async function redrive(boss: Boss, selection: DeadLetterSelection): Promise<number> {
  checkSelection("redrive", selection, ["listener", "ids"]);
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
  checkSelection("discard", { ids: ids ?? null }, ["ids"]);
  if (!ids.length) return 0;
  return (await boss.deleteJob(DEAD_LETTERS, [...ids]) as { affected: number }).affected;
}
