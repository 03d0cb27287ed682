import { type Callable, isThenable, type Key, type Members } from "./values.ts";

/**
 * The call listeners that led to the code that is running now. A call remembers them as it starts,
 * and is hidden from them until its end, however late that comes. So no listener hears of its own
 * calls, even by way of another listener or of `onError`.
 */
export let causes: unknown[] = [];

/** Runs `work(input, phase)` for an event of this type, with `from` as its causes. It never throws. */
export type Attempt = (
  work: Callable,
  input: unknown,
  type: Key,
  from: unknown[],
  phase?: string,
) => unknown;

/** Sees that no listener fails in silence, and keeps those that are still at work in `pending`. */
export const createAttempt = (onError: Callable, pending: Set<unknown>): Attempt => {
  const report = (error: unknown, type: Key, from: unknown[]): unknown =>
    attempt(
      async () => {
        try {
          await onError(error, { type });
        } catch (failure) {
          console.error(failure, error);
        }
      },
      error,
      type,
      from,
    );

  const track = (result: unknown, type: Key, from: unknown[]): void => {
    const work = (result as Members | undefined)?.["~background"] ?? result;
    if (!isThenable(work)) return;
    const settled: unknown = Promise.resolve(work)
      .then((value) => track(value, type, from), (error) => report(error, type, from))
      .then(() => pending.delete(settled));
    pending.add(settled);
  };

  const attempt: Attempt = (work, input, type, from, phase) => {
    const outer = causes;
    let result;
    causes = from;
    try {
      result = work(input, phase);
      if (result) track(result, type, from);
    } catch (error) {
      report(error, type, from);
    }
    causes = outer;
    return result;
  };
  return attempt;
};
