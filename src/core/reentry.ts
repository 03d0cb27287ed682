/** The call listeners that led to the code that is running now, innermost first. */
export interface Causes {
  readonly listener: unknown;
  readonly outer: Causes | undefined;
}

/**
 * A call remembers these as it starts, and is hidden from them until its end, however late that
 * comes. So no listener hears of its own calls, even by way of another listener or of `onError`.
 */
export let causes: Causes | undefined;

export const isCause = (listener: unknown, list: Causes | undefined): boolean =>
  !!list && (list.listener === listener || isCause(listener, list.outer));

export function causedBy(list: Causes | undefined, work: () => unknown): unknown {
  const previous = causes;
  causes = list;
  try {
    return work();
  } finally {
    causes = previous;
  }
}
