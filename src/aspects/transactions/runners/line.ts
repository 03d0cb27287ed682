import { clearTimeout, setImmediate, setTimeout } from "../../../support/host/mod.ts";

/** Those who wait for the only connection of a database, in the order in which they came. */
export class Line {
  /** The connection is in a transaction, and not just lent for a statement. */
  hasTransaction = false;
  #isTaken = false;
  readonly #waiting = new Set<() => void>();

  /** Resolves when it is the caller's turn, to the function that ends the turn. */
  async enter(action: string, maxWaitMs: number): Promise<() => void> {
    if (this.#isTaken) await this.#wait(action, maxWaitMs);
    this.#isTaken = true;
    return () => {
      this.hasTransaction = false;
      if (!this.#waiting.size) this.#isTaken = false;
      // Sync statements cannot wait, so the caller and the after-commit listeners go first.
      else setImmediate(() => this.#handOver());
    };
  }

  #handOver(): void {
    const [next] = this.#waiting;
    if (next) next();
    else this.#isTaken = false;
  }

  #wait(action: string, maxWaitMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const proceed = (): void => {
        this.#waiting.delete(proceed);
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.#waiting.delete(proceed);
        reject(
          new Error(
            `Cannot ${action}: the database's only connection was not free within ${maxWaitMs} ms ` +
              `(maxWaitMs). Does a transaction await work that is outside it?`,
          ),
        );
      }, maxWaitMs);
      this.#waiting.add(proceed);
    });
  }
}
