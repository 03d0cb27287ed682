import { readArguments } from "./arguments.ts";
import type { Json } from "./json.ts";
import { shapeOf } from "./kinds.ts";
import { parametersOf } from "./parameters.ts";
import { received } from "./received.ts";
import { Secrets } from "./secrets.ts";
import { settingsFor, type SnapshotOptions } from "./settings.ts";
import { take } from "./take.ts";

/** A call's arguments as they were when {@link snapshotCall} ran, and a way to add its outcome. */
export interface CallSnapshot {
  /** By parameter name. An argument that has none is named by position: `arg0`, `arg1`. */
  readonly args: Record<string, Json>;
  /** Takes a snapshot of the result or error, which also masks echoes of the masked arguments. */
  readonly snapshot: (value: unknown) => Json;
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
  const parameters = parametersOf(call.fn, call.target, call.method);
  return {
    args: take(settings, secrets, (walk) => readArguments(walk, parameters, call.args)),
    snapshot: outcomeReader(settings, secrets),
  };
}

/** Apart from `snapshotCall`, so that the function does not keep the call's arguments alive. */
function outcomeReader(settings: ReturnType<typeof settingsFor>, secrets: Secrets) {
  return (value: unknown) =>
    take(settings, secrets, (walk) => walk.child(isError(value) ? "error" : "result", value));
}

function isError(value: unknown): boolean {
  try {
    return typeof value === "object" && value !== null && shapeOf(value).kind === "error";
  } catch {
    return false;
  }
}
