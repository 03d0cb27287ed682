import { refusal } from "../options/mod.ts";
import type { Json } from "./json.ts";
import { MaskedCall } from "./masked-call.ts";
import { settingsFor, type SnapshotOptions } from "./options.ts";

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
 * A rest parameter gathers its arguments in an array. A destructured, extra or unknown one is named
 * by position. Where the function shows no names, because it is bound, a spy or a `(...args)`
 * wrapper, they come from the same method further up the prototype chain of `target`, and for a
 * class from its base class.
 *
 * A parameter that a compiler has renamed, to `iban2`, `iban$1`, `iban_1` or `_iban`, is masked by
 * its old name too. So `redact: ["line"]` also masks a parameter that you called `line2`.
 *
 * The method's name counts as well: the text that `getToken` or `hashPassword` returns is masked,
 * and so is a text in the last argument of `setPassword(id, value)` or `verifyToken(raw)`, and
 * the text that `get("db.password")` returns.
 *
 * A text is also masked where its parameter has no name, or one of a letter or two, if the code is
 * minified or the method's name speaks of credentials, as `login` does. Below a call that is logged,
 * audited or traced, the secrets of that call are masked too.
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
