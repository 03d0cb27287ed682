import type { Report } from "./options.ts";

/** A listener's name that has events waiting, and no worker. */
export interface Orphan {
  /** The name. */
  readonly listener: string;
  /** When its oldest event was stored, in milliseconds since the epoch. */
  readonly since: number;
}

const CHECK_EVERY_MS = 300_000;

/** Reports each orphan once. It looks again later, as a worker elsewhere may stop. */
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
        `${new Date(since).toISOString()}: no listener has that name in a running worker. ` +
        `They are kept until one has. If it is gone for good, call durable.unsubscribe`;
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
