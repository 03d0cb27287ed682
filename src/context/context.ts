import { AsyncLocalStorage } from "node:async_hooks";
import { ambient, type Context } from "./current.ts";
import { isRecord } from "../core/internal.ts";
import { optionChecker } from "../options/mod.ts";

const empty: Context = Object.freeze({});
const check = /* @__PURE__ */ optionChecker("set the context");
let storage: AsyncLocalStorage<Context> | undefined;

/**
 * Runs `work`, and all that it starts, with `values` laid over the current context. A field set to
 * `undefined` hides the outer one.
 *
 * @example
 * ```ts
 * import { currentContext, withContext } from "callweave/context";
 *
 * await withContext({ actor: "user-7" }, async () => {
 *   await Promise.resolve();
 *   console.log(currentContext().actor); // user-7
 * });
 * ```
 */
export function withContext<Result>(values: Context, work: () => Result): Result {
  check.that(isRecord(values), "expected an object of values", values);
  // Spreading these gives nothing, and the actor would be lost without a word.
  const hasFields = !(values instanceof Promise || Symbol.iterator in values);
  check.that(hasFields, "expected the values as fields, not in a promise or a collection", values);
  check.that(typeof work === "function", "expected a function to run", work);
  ambient.storage = storage ??= new AsyncLocalStorage();
  return storage.run(Object.freeze({ ...storage.getStore(), ...values }), work);
}

/**
 * The context of the work in progress, frozen. It is empty outside {@link withContext}.
 *
 * @example
 * ```ts
 * import { currentContext } from "callweave/context";
 *
 * console.log(currentContext().actor ?? "anonymous");
 * ```
 */
export function currentContext(): Context {
  return storage?.getStore() ?? empty;
}
