import { codeOf, isPassingFailure } from "../../support/errors/mod.ts";
import { outsideTransaction } from "../../aspects/transactions/internal.ts";
import type { Envelope } from "./envelope.ts";
import type { PendingBytes } from "./pending-bytes.ts";
import { firstBatch, type Queue, storeFailure } from "./queue.ts";

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 2000;

interface Publisher {
  /** After this time, a temporary failure is no longer retried. */
  readonly deadline: number;
  readonly bytes: number;
  resolve(): void;
  reject(error: Error): void;
}

/** The server has refused the statement itself, and not the login, the database or the table. */
function mayBeOneEvent(error: unknown): boolean {
  return /^(?!28|3D|3F|42P01)[\dA-Z]{5}$/.test(codeOf(error) ?? "");
}

/** Stores events outside any transaction. Those that come during one insert share the next. */
export function directWriter(
  queue: Queue,
  pending: PendingBytes,
  track: (work: Promise<unknown>) => void,
): (envelope: Envelope) => Promise<void> {
  const envelopes: Envelope[] = [];
  const publishers: Publisher[] = [];
  let isWriting = false;

  function take(count: number): Publisher[] {
    envelopes.splice(0, count);
    const taken = publishers.splice(0, count);
    for (const { bytes } of taken) pending.giveBack(bytes);
    return taken;
  }

  function refuse(count: number, cause: unknown): void {
    const error = storeFailure(queue, cause);
    for (const { reject } of take(count)) reject(error);
  }

  async function write(): Promise<void> {
    let [most, pauseMs] = [Infinity, FIRST_PAUSE_MS];
    while (envelopes.length) {
      let batch: Envelope[] | undefined;
      try {
        await queue.prepare();
        await queue.insert(batch = firstBatch(envelopes, most));
        for (const { resolve } of take(batch.length)) resolve();
        queue.onStored?.();
        [most, pauseMs] = [most * 2, FIRST_PAUSE_MS];
      } catch (cause) {
        if (isPassingFailure(cause)) {
          const now = performance.now();
          refuse(publishers.findLastIndex(({ deadline }) => deadline <= now) + 1, cause);
          if (envelopes.length) await new Promise((resume) => setTimeout(resume, pauseMs));
          pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
        } else if (batch && batch.length > 1 && mayBeOneEvent(cause)) {
          // Ever smaller batches find the event that is at fault.
          most = Math.floor(batch.length / 2);
        } else refuse(batch?.length ?? envelopes.length, cause);
      }
    }
    isWriting = false;
  }

  return (envelope) => {
    const bytes = pending.take(envelope, true);
    const deadline = performance.now() + queue.settings.storeRetryMs;
    envelopes.push(envelope);
    return new Promise((resolve, reject) => {
      publishers.push({ deadline, bytes, resolve, reject });
      if (isWriting) return;
      isWriting = true;
      track(outsideTransaction(write));
    });
  };
}
