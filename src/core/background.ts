/** Work that a listener has handed to its bus. See {@link inBackground}. */
export interface Background {
  /** The work, under a key that no ordinary result has. */
  readonly "~background": PromiseLike<unknown>;
}

/**
 * For a listener to return: `drain` waits for `work` and `onError` gets its failure, but `publish`
 * does not wait. It suits work that can only start once the publisher has moved on, such as after
 * a commit.
 *
 * @example
 * ```ts
 * import { createBus, inBackground } from "callweave";
 *
 * const bus = createBus<{ saved: string }>();
 * bus.on("saved", () => inBackground(new Promise((done) => setTimeout(done, 10))));
 * await bus.publish("saved", "report.pdf"); // at once
 * await bus.drain(); // once the work is done
 * ```
 */
export function inBackground(work: PromiseLike<unknown>): Background {
  return { "~background": work };
}
