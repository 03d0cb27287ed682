/** A pause that doubles with each failure in a row. */
export interface Backoff {
  readonly firstMs: number;
  readonly maxMs: number;
  /** The largest share that is taken off at random, so that those who failed together spread out. */
  readonly jitter?: number;
}

/** The pause after `failures` in a row, which is 1 or more. */
export function backoffMs({ firstMs, maxMs, jitter = 0 }: Backoff, failures: number): number {
  const doubled = firstMs * 2 ** Math.min(failures - 1, 30);
  return Math.min(doubled, maxMs) * (1 - jitter * Math.random());
}

export const sleep = (ms: number): Promise<void> => new Promise((wake) => setTimeout(wake, ms));
