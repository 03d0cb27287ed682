// What `observe` uses of durable listeners, by way of `durable["~probe"]`. None of it is public.

/** Follows the deliveries that a test's work sets off. */
export interface DurableObserver {
  /** Asked in the publisher's async context. The answer is stored with each job of the event. */
  tag(): string | undefined;
  /** Wraps every attempt in this process, and gives back its outcome. */
  deliver<T>(
    job: { tag: string | undefined; listener: string },
    attempt: () => Promise<T>,
  ): Promise<T>;
}

export interface DurableProbe {
  observer?: DurableObserver | undefined;
  /** The jobs of any listener whose tag starts with `prefix`. It also wakes this process's workers. */
  undelivered(prefix: string): Promise<{
    tag: string;
    listener: string;
    /** Due: ready, running or behind its key. Failed: waits for a retry, or is a dead letter. */
    state: "due" | "delayed" | "failed";
    error?: unknown;
  }[]>;
}
