import type { Boss } from "./boss.ts";
import type { Report } from "./options.ts";
import { QUEUE_PREFIX } from "./queue.ts";

/** A listener's name that has events waiting, and no listener. */
export interface Orphan {
  /** The name. */
  readonly listener: string;
  /** When its oldest event was stored, in milliseconds since the epoch. */
  readonly since: number;
}

const CHECK_EVERY_MS = 300_000;

/** Processes may each run some of the listeners, so a live worker anywhere counts. */
export async function findOrphans(
  boss: Boss,
  isKnown: (name: string) => boolean,
): Promise<Orphan[]> {
  const unknown = (await boss.getQueues(undefined, { limit: 100_000 }))
    .map(({ name }) => name)
    .filter((name) => name.startsWith(QUEUE_PREFIX) && !isKnown(name.slice(QUEUE_PREFIX.length)));
  if (!unknown.length) return [];
  const worked = (await boss.getInstances())
    .flatMap(({ live, workers }) => live ? workers.map(({ queue }) => queue) : []);
  const orphans = [];
  for (const name of unknown.filter((each) => !worked.includes(each))) {
    const [oldest] = await boss.findJobs(name, { queued: true, limit: 1 });
    if (!oldest) continue;
    const since = new Date(oldest.createdOn).getTime();
    orphans.push({ listener: name.slice(QUEUE_PREFIX.length), since });
  }
  return orphans;
}

/** Reports each orphan once. It looks again later, as an old publisher may still be running. */
export function watchOrphans(
  find: () => Promise<Orphan[]>,
  report: Report,
): { readonly checked: Promise<void>; stop(): Promise<void> } {
  let reported: string[] = [];
  async function check(): Promise<void> {
    const orphans = await find();
    for (const { listener, since } of orphans) {
      if (reported.includes(listener)) continue;
      const message = `Cannot deliver the events stored for "${listener}" since ` +
        `${new Date(since).toISOString()}: no listener has that name. They are kept until one has`;
      report(new Error(message), { listener });
    }
    reported = orphans.map(({ listener }) => listener);
  }
  const run = (): Promise<void> => check().catch((error) => report(error, {}));
  let checked = run();
  const timer = setInterval(() => checked = run(), CHECK_EVERY_MS);
  // It must not keep a process alive whose pg-boss has stopped.
  (timer as { unref?: () => void }).unref?.();
  return { checked, stop: () => (clearInterval(timer), checked) };
}
