/** Runs tasks one at a time, in the order in which they came. A failure stops no later task. */
export class Mutex {
  #last: Promise<void> = Promise.resolve();
  #tasks = 0;

  get isIdle(): boolean {
    return this.#tasks === 0;
  }

  /** The task never starts before this returns. */
  run<Result>(task: () => Result): Promise<Awaited<Result>> {
    return this.#holdUntil(this.#last.then(task) as Promise<Awaited<Result>>);
  }

  /** As `run`, but the task starts before this returns if no other is in its way. */
  runEagerly<Result>(task: () => Promise<Result>): Promise<Result> {
    return this.isIdle ? this.#holdUntil(task()) : this.run(task);
  }

  /** The caller hears of the outcome before the next task starts, and so can still prevent its work. */
  #holdUntil<Result>(outcome: Promise<Result>): Promise<Result> {
    this.#tasks++;
    return new Promise((resolve, reject) => {
      this.#last = outcome.then(
        (result) => (this.#tasks--, resolve(result)),
        (error) => (this.#tasks--, reject(error)),
      );
    });
  }
}
