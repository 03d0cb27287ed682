import { Secrets } from "./echoes.ts";
import { secretsOfFlow } from "./flow.ts";
import type { Json } from "./json.ts";
import { type Settings, settingsFor, type SnapshotOptions } from "./options.ts";
import { take } from "./walk.ts";

/**
 * Copies any value into JSON data, with secrets masked and a visible mark at each cut. It never
 * changes the value, consumes a stream or starts a query. Only invalid options make it throw.
 *
 * @remarks What JSON has no form for is shown like this:
 *
 * - `undefined` is `null`, or as a field left out. `NaN`, a BigInt, a symbol, a RegExp and a URL
 *   are text, a date is ISO 8601 or `"Invalid Date"`, and a function is `"[Function save]"`.
 * - An instance is `{ $type, ...fields }`, with its own enumerable fields or what `toJSON` returns.
 *   Where two keys would be the same, the second gets a number: `"$type~1"`.
 * - An error is `{ name, message, stack, cause, errors, ...fields }`, with `$type` where its class
 *   differs from `name`.
 * - A Map is `{ $type, entries }` and a Set `{ $type, values }`. `Headers`, `FormData` and
 *   `URLSearchParams` are `{ $type, ...fields }`, with an array for a repeated name. Immutable's
 *   collections are as their `toJSON` would give them.
 * - Binary data is `{ $type, size }` in bytes, and a Blob or File `{ $type, name, type, size }`.
 * - A request, response or Node stream is `{ $type, method, url, path, status }`, as far as it has
 *   them.
 * - Only `{ $type }` is shown of a promise, generator, cursor, web stream, crypto key, query
 *   builder, database handle or lazy sequence, and of an iterable whose `toJSON` does more with
 *   `this` than read fields.
 * - A cycle is `"[Circular]"`, a getter `"[Getter]"`, and an object that throws `"[Unreadable]"`.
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
  const settings = settingsFor(options);
  return take(settings, secretsOfFlow(settings), (walk) => walk.value(value));
}

/**
 * A snapshot that masks no echo of a call's secrets, for what says who made the call. `key` is what a
 * path in `redact` may call the value.
 */
export function snapshotAlone(value: unknown, settings: Settings, key = ""): Json {
  return take(settings, new Secrets(), (walk) => walk.child(key, value));
}
