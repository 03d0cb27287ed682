/** Runs tasks one at a time, in the order in which they came. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();
  #open = 0;

  get isIdle(): boolean {
    return this.#open === 0;
  }

  take<Result>(task: () => Result): Promise<Awaited<Result>> {
    this.#open++;
    const result = this.#last.then(task) as Promise<Awaited<Result>>;
    // The task's caller is told of its failure.
    const close = () => this.#open--;
    this.#last = result.then(close, close);
    return result;
  }
}
