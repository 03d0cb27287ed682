import { Secrets } from "./echoes.ts";
import type { Json } from "./json.ts";
import { settingsFor, type SnapshotOptions } from "./options.ts";
import { take } from "./walk.ts";

/**
 * Copies any value into plain JSON data, with secrets masked and a visible cut at each limit. No
 * value makes it throw, and it changes, consumes and starts nothing. Only wrong `options` throw.
 *
 * @example
 * ```ts
 * import { snapshot } from "callweave/snapshot";
 *
 * const user = { name: "Ada", password: "hunter2", card: { number: "4242" } };
 * console.log(snapshot(user, { redact: ["card.number"] }));
 * // { name: "Ada", password: "***", card: { number: "***" } }
 * ```
 */
export function snapshot(value: unknown, options?: SnapshotOptions): Json {
  return take(settingsFor(options), new Secrets(), (walk) => walk.value(value));
}
