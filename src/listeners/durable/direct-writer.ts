import { outsideTransaction } from "../../aspects/transactions/internal.ts";
import { BatchWriter } from "../../support/batch-writer.ts";
import { codeOf, isPassingFailure } from "../../support/errors/mod.ts";
import { whileStoring } from "./event-context.ts";
import type { Link } from "./link.ts";
import { BATCH, isWanted, type Outgoing, storeAll, storeFailure } from "./outgoing.ts";
import { Refusal } from "./payload.ts";

/** Stores an event outside any transaction. It calls `release` when it lets go of the event. */
export type Write = (event: Outgoing, retryMs: number, release: () => void) => Promise<void>;

interface Waiting {
  readonly event: Outgoing;
  /** After this time, a temporary failure is no longer retried. */
  readonly deadline: number;
  release(): void;
  resolve(): void;
  timer?: ReturnType<typeof setTimeout>;
  /** It is gone once the publisher has been let go. */
  reject?: ((error: Error) => void) | undefined;
}

/** How long a publisher waits to learn whether an event has a subscriber that it did not know of. */
const PATIENCE_MS = 1000;

/** An event is refused, and not the login, the database or the table. */
const mayBeOneEvent = (error: unknown): boolean =>
  error instanceof Refusal || error instanceof RangeError ||
  /^(?!28|3D|3F|42)[\dA-Z]{5}$/.test(codeOf(error) ?? "");

function end({ timer, release }: Waiting): void {
  clearTimeout(timer);
  release();
}

/** Events that come during one statement share the next. */
export function directWriter(link: Link): Write {
  const { directory } = link;

  /** An event that is most likely only for this process must not wait for a database that is down. */
  function letGo(waiting: Waiting): void {
    if (!directory.known.version || isWanted(waiting.event, directory)) return;
    waiting.reject = undefined;
    waiting.resolve();
  }

  async function write(batch: Waiting[]): Promise<number> {
    const events = batch.map(({ event }) => event);
    const tables = await link.open();
    for (const { recipient } of events) if (recipient?.isReady === false) await recipient.prepare();
    link.wake(await storeAll(events, tables, directory));
    return batch.length;
  }

  function onFailed(failed: Waiting[], cause: unknown): void {
    let unheard: Outgoing | undefined;
    for (const waiting of failed) {
      const { event } = waiting;
      end(waiting);
      letGo(waiting);
      if (waiting.reject) waiting.reject(storeFailure(event, directory, cause));
      else if (!link.isStopped || isWanted(event, directory)) unheard = event;
    }
    if (unheard) link.report(storeFailure(unheard, directory, cause), {});
  }

  const writer = new BatchWriter<Waiting>({
    ...BATCH,
    write,
    onStored: (stored) => stored.forEach((waiting) => (end(waiting), waiting.resolve())),
    onFailed,
    mayBeOneItem: mayBeOneEvent,
    retry: {
      firstMs: 50,
      maxMs: 2000,
      isTemporary: isPassingFailure,
      isOverdue: ({ deadline }) => deadline <= performance.now(),
    },
    around: (writeAll) => link.track(outsideTransaction(() => whileStoring(writeAll))),
  });

  return (event, retryMs, release) =>
    new Promise((resolve, reject) => {
      const deadline = performance.now() + retryMs;
      const waiting: Waiting = { event, deadline, release, resolve, reject };
      if (!isWanted(event, directory)) waiting.timer = setTimeout(letGo, PATIENCE_MS, waiting);
      writer.add(waiting);
    });
}
