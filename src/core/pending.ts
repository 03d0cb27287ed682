import type { Background } from "./background.ts";
import type { Hub } from "./hub.ts";
import { causedBy, type Causes, causes } from "./reentry.ts";
import { isThenable } from "./values.ts";

type ErrorHandler = (error: unknown, source: { type: string | symbol }) => unknown;

/** Keeps count of the listeners that are still at work, and sees that none fails in silence. */
export function createPending(
  onError: ErrorHandler,
): Pick<Hub, "report" | "track"> & { drain(): Promise<void> } {
  const pending = new Set<Promise<unknown>>();

  async function handle(error: unknown, type: string | symbol, from?: Causes): Promise<void> {
    try {
      await causedBy(from, () => onError(error, { type }));
    } catch (failure) {
      causedBy(from, () => console.error(failure, error));
    }
  }

  function waitFor(promise: Promise<unknown>): void {
    const settled: Promise<unknown> = promise.finally(() => pending.delete(settled));
    pending.add(settled);
  }

  function track(result: unknown, type: string | symbol, from = causes): void {
    const work = (result as Partial<Background> | undefined)?.["~background"] ?? result;
    if (!isThenable(work)) return;
    waitFor(
      Promise.resolve(work).then((value) => track(value, type, from))
        .catch((error) => handle(error, type, from)),
    );
  }

  return {
    track,
    report: (error, type) => waitFor(handle(error, type, causes)),
    async drain(): Promise<void> {
      while (pending.size) await Promise.all(pending);
    },
  };
}
