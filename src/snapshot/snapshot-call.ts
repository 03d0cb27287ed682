import { parametersOf } from "./parameters/names.ts";
import { received } from "../options/mod.ts";
import { readArguments } from "./arguments.ts";
import type { Json } from "./json.ts";
import { outcomeReader } from "./outcome.ts";
import { Secrets } from "./secrets.ts";
import { settingsFor, type SnapshotOptions } from "./settings.ts";
import { take } from "./take.ts";

/** A call's arguments as they were when {@link snapshotCall} ran, and a way to add its outcome. */
export interface CallSnapshot {
  /** By parameter name. An argument that has none is named by position: `arg0`, `arg1`. */
  readonly args: Record<string, Json>;
  /**
   * Takes a snapshot of the result or error, which also masks echoes of the masked arguments.
   * `key` is what a path in `redact` may call the value: by default `"error"` or `"result"`.
   */
  readonly snapshot: (value: unknown, key?: string) => Json;
}

/**
 * Takes a snapshot of a call's arguments, by parameter name, so that `login(user, password)` has
 * its second argument masked. It accepts the `call` that advice gets, and any call event.
 *
 * @example
 * ```ts
 * import { snapshotCall } from "callweave/snapshot";
 *
 * function login(user: string, password: string) {}
 *
 * const call = snapshotCall({ fn: login, args: ["ada", "hunter2"] });
 * console.log(call.args); // { user: "ada", password: "***" }
 * console.log(call.snapshot("hunter2 is wrong")); // *** is wrong
 * ```
 */
export function snapshotCall(
  call: {
    readonly fn?: unknown;
    readonly target?: unknown;
    readonly method?: PropertyKey;
    readonly args: readonly unknown[];
  },
  options?: SnapshotOptions,
): CallSnapshot {
  if (!Array.isArray(call?.args)) {
    throw new TypeError(
      `Cannot take a snapshot of a call: args must be an array, got ${received(call?.args)}`,
    );
  }
  const settings = settingsFor(options);
  const secrets = new Secrets();
  const parameters = call.args.length
    ? parametersOf(call.fn, call.target, call.method)
    : { names: [] };
  return {
    args: take(
      settings,
      secrets,
      (walk) => readArguments(walk, parameters, call.args, call.method),
    ),
    snapshot: outcomeReader(settings, secrets, call.method),
  };
}
