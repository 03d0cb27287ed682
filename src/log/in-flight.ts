/**
 * What is kept from a call's start to its end, which may never come. Most calls end before the
 * next one starts, and those never touch the WeakMap, which costs more than the rest of a call.
 */
export class InFlight<State> {
  readonly #waiting = new WeakMap<object, State>();
  #key: object | undefined;
  #state: State | undefined;
  #hasWaiting = false;

  put(key: object, state: State): void {
    if (this.#key) {
      this.#waiting.set(this.#key, this.#state!);
      this.#hasWaiting = true;
    }
    this.#key = key;
    this.#state = state;
  }

  take(key: object): State | undefined {
    if (key !== this.#key) return this.#hasWaiting ? this.#waiting.get(key) : undefined;
    const state = this.#state;
    this.#key = this.#state = undefined;
    return state;
  }
}
