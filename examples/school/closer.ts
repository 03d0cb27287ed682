/** Closes things in the reverse order of their opening, like the AsyncDisposableStack that Node 20 lacks. */
export class Closer {
  readonly #steps: (() => unknown)[] = [];

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  async close(): Promise<void> {
    const step = this.#steps.pop();
    if (!step) return;
    try {
      await step();
    } finally {
      await this.close();
    }
  }
}
