import { refusal } from "../options/mod.ts";
import type { Json } from "./json.ts";
import { MaskedCall } from "./masked-call.ts";
import { settingsFor, type SnapshotOptions } from "./options.ts";

/** What {@link snapshotCall} returns. */
export interface CallSnapshot {
  /** The arguments by parameter name. Unnamed ones are `arg0`, `arg1` and so on. */
  readonly args: Record<string, Json>;
  /**
   * Takes a snapshot of the result or error, masking the arguments' secrets in it too. `key` is its
   * name in `redact` paths. Default: `"result"` or `"error"`.
   */
  readonly snapshot: (value: unknown, key?: string) => Json;
}

/**
 * Takes a snapshot of a call's arguments by parameter name, so that the second argument of
 * `login(user, password)` is masked. It accepts advice's `call` or a call event. The method's name
 * counts too: the string that `getToken` returns is masked.
 *
 * @remarks A rest parameter gathers its arguments in an array. Destructured, extra and unknown ones
 * are named by position. A bound function, spy or `(...args)` wrapper takes its names from the same
 * method further up the prototype chain of `target`, and a class from its base class.
 *
 * A parameter that a compiler renamed to `iban2`, `iban$1`, `iban_1` or `_iban` is also masked by
 * its old name. So `redact: ["line"]` masks a parameter called `line2` too.
 *
 * By the method's name, a string is masked in the last argument of `setPassword(id, value)` or
 * `verifyToken(raw)`, and in the result of `hashPassword` or `get("db.password")`. A string whose
 * parameter has no name, or one of one or two letters, is masked if the code is minified or the
 * method's name suggests credentials, as `login` does. Below a call that is logged, audited or
 * traced, that call's secrets are masked too.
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
    throw refusal("take a snapshot of a call", "args must be an array", call?.args);
  }
  const { args, snapshot } = new MaskedCall(call, settingsFor(options));
  return { args, snapshot };
}
