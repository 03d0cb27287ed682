import type { Secrets, Span } from "./secrets.ts";

/** The texts and numbers that went into a snapshot, for a second look once all secrets are known. */
export class Shown {
  readonly #secrets: Secrets;
  readonly #items: (string | number | bigint)[] = [];
  #secretsKnown: number;
  /** How many items came before the last secret was learnt. */
  #suspects = 0;

  constructor(secrets: Secrets) {
    this.#secrets = secrets;
    this.#secretsKnown = secrets.size;
  }

  add(item: string | number | bigint): void {
    this.#catchUp();
    this.#items.push(item);
  }

  /** Whether something was shown that turned out later to be a secret. */
  hasLeaked(): boolean {
    this.#catchUp();
    const spans: Span[] = [];
    for (let index = 0; index < this.#suspects && !spans.length; index++) {
      const item = this.#items[index]!;
      if (typeof item === "string") this.#secrets.findIn(item, spans);
      else if (this.#secrets.hasNumber(item)) return true;
    }
    return spans.length > 0;
  }

  #catchUp(): void {
    if (this.#secrets.size !== this.#secretsKnown) this.#suspects = this.#items.length;
    this.#secretsKnown = this.#secrets.size;
  }
}
