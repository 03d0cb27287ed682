import { messageOf } from "./causes.ts";
import { asOwnWork, isSelfContained } from "./own-work.ts";
import type { AuditEntry } from "./record.ts";
import type { AuditStore } from "./store.ts";

interface Waiting {
  readonly entry: AuditEntry;
  readonly since: number;
  reject(error: Error): void;
}

// Time is counted in ticks of one timer, so that a blocked event loop is not held against the store.
const TICKS = 10;

/** The error holds the entry, so that `onError` can still keep it somewhere. */
export function failure(entry: AuditEntry, why: string, options?: ErrorOptions): Error {
  const subject = entry.type ?? `${entry.name}.${entry.method}`;
  return Object.assign(new Error(`Cannot audit ${subject}: ${why}`, options), { entry });
}

/** Passes entries to any store, and sees that each is confirmed or reported within bounds. */
export function createHandover(
  store: Pick<AuditStore, "append">,
  maxPending: number,
  timeoutMs: number,
): (entry: AuditEntry) => Promise<void> {
  const waiting = new Set<Waiting>();
  let pending = 0;
  let ticks = 0;
  let timer: ReturnType<typeof setInterval> | undefined;

  function forget(item: Waiting): void {
    waiting.delete(item);
    if (waiting.size) return;
    clearInterval(timer);
    timer = undefined;
  }

  function tick(): void {
    ticks++;
    for (const item of waiting) {
      if (ticks - item.since <= TICKS) break;
      forget(item);
      const why =
        `the store has not confirmed the record within ${timeoutMs} ms. It may yet store it.`;
      item.reject(failure(item.entry, why));
    }
  }

  return (entry) =>
    new Promise((resolve, reject) => {
      if (pending >= maxPending) {
        const why =
          `the store is not keeping up, and maxPending (${maxPending}) records wait already`;
        return reject(failure(entry, why));
      }
      const item = { entry, since: ticks, reject };
      pending++;
      waiting.add(item);
      timer ??= setInterval(tick, timeoutMs / TICKS);
      const stored = isSelfContained(store.append)
        ? store.append(entry)
        : asOwnWork(() => store.append(entry));
      stored.then(() => {
        pending--;
        forget(item);
        resolve();
      }, (cause) => {
        pending--;
        forget(item);
        reject(failure(entry, messageOf(cause), { cause }));
      });
    });
}
