/** The work that a mailer has under way, and the waits that closing it cuts short. */
export interface Activity {
  track<Result>(work: Promise<Result>): Promise<Result>;
  wait(milliseconds: number): Promise<void>;
  close(): Promise<void>;
}

export function createActivity(): Activity {
  const running = new Set<Promise<unknown>>();
  const sleepers = new Set<() => void>();
  let isClosed = false;

  return {
    track(work) {
      running.add(work);
      // A new promise, so that a failure which the caller ignores still counts as unhandled.
      return work.finally(() => running.delete(work));
    },
    wait: (milliseconds) =>
      new Promise((done) => {
        // The timer keeps the process alive: a count that exists only in memory must be sent.
        const timer = setTimeout(wake, isClosed ? 0 : milliseconds);
        sleepers.add(wake);
        function wake(): void {
          clearTimeout(timer);
          sleepers.delete(wake);
          done();
        }
      }),
    async close() {
      isClosed = true;
      for (const wake of sleepers) wake();
      while (running.size) await Promise.allSettled(running);
    },
  };
}
