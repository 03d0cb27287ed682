/** Runs `work` once a slot is free. Retries go before first attempts, so they keep their timing. */
export type Slots = <Result>(work: () => Promise<Result>, isRetry: boolean) => Promise<Result>;

export function createSlots(count: number): Slots {
  const retries: (() => void)[] = [];
  const firstAttempts: (() => void)[] = [];
  let free = count;

  return async (work, isRetry) => {
    if (free > 0) free--;
    else await new Promise<void>((start) => (isRetry ? retries : firstAttempts).push(start));
    try {
      return await work();
    } finally {
      const next = retries.shift() ?? firstAttempts.shift();
      if (next) next();
      else free++;
    }
  };
}
