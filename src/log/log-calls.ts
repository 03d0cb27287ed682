import { type AnyBus, onCall, type Undo } from "../core/mod.ts";
import { createListeners } from "./listeners.ts";
import type { LogCallsOptions } from "./options.ts";

/**
 * Writes one line for each finished call of an advised object, or of every object on a bus: the
 * arguments by parameter name, the result or error, the duration and the context, secrets masked.
 *
 * @returns A function that stops the logging.
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { logCalls } from "callweave/log";
 *
 * class Users {
 *   login(user: string, password: string): boolean {
 *     return user === "ada" && password === "hunter2";
 *   }
 * }
 * const users = aspect(new Users());
 * logCalls(users, { slowMs: 200 });
 * users.login("ada", "hunter2"); // Users.login(user: "ada", password: ***) → true in 0.02 ms
 * ```
 */
export function logCalls(source: AnyBus | object, options: LogCallsOptions = {}): Undo {
  const listeners = createListeners(options);
  const { pointcut = "*", order, signal } = options;
  return onCall(source as AnyBus, pointcut, listeners, { order, signal });
}
