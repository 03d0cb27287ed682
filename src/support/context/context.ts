// Not by way of ../host, whose stand-in some edge hosts are given although they have this module.
import { AsyncLocalStorage } from "node:async_hooks";
import { ensureStorage } from "../async-local.ts";
import { isRecord } from "../values.ts";
import { refusal } from "../options/mod.ts";
import { keepContext } from "./lazy-work.ts";
import { type Context, currentScope, openScope, runInScope } from "./scope.ts";

const empty: Context = /* @__PURE__ */ Object.freeze({});

/**
 * Runs `work`, and everything that it starts, with `values` added to the context. A field set to
 * `undefined` hides the outer one. A returned lazy query, generator or Observable keeps the
 * context.
 *
 * @remarks A query has the context for its first run, and a generator at every step. An rxjs
 * Observable other than a Subject is replaced by one that subscribes in the context. Its
 * subscriber's callbacks keep their own context.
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
  const action = "set the context";
  if (!isRecord(values)) throw refusal(action, "expected an object of values", values);
  // Spreading these gives nothing, and the actor would be lost without a word.
  if (values instanceof Promise || Symbol.iterator in values) {
    throw refusal(
      action,
      "expected the values as fields, not in a promise or a collection",
      values,
    );
  }
  if (typeof work !== "function") throw refusal(action, "expected a function to run", work);
  ensureStorage(AsyncLocalStorage);
  const scope = openScope(values);
  const result = runInScope(scope, work);
  if (typeof result !== "object" || result === null) return result;
  return keepContext(result, scope) as Result;
}

/**
 * Returns the current context, shallowly frozen. It is empty outside {@link withContext}.
 *
 * @example
 * ```ts
 * import { currentContext } from "callweave/context";
 *
 * console.log(currentContext().actor ?? "anonymous");
 * ```
 */
export function currentContext(): Context {
  return currentScope()?.context ?? empty;
}

/**
 * Sets the actor for the rest of the current request, which `callweave/http` or a
 * {@link withContext} with a `requestId` began.
 *
 * @remarks It replaces an actor that the request began with. It affects no other request, not even
 * one that begins inside this one.
 *
 * @throws a `TypeError` outside a request, or if it has already set a different actor there.
 *
 * @example
 * ```ts
 * import { currentContext, setActor, withContext } from "callweave/context";
 *
 * const authenticate = async () => setActor("ada");
 *
 * await withContext({ requestId: "r-17" }, async () => {
 *   await authenticate();
 *   console.log(currentContext().actor); // ada
 * });
 * ```
 */
export function setActor(actor: string | number): void {
  if (typeof actor === "string" ? !actor : !Number.isFinite(actor)) {
    throw refusal("set the actor", "expected a user's id or name", actor);
  }
  const scope = currentScope();
  if (!scope?.isInRequest) {
    const remedy = "Use callweave/http, or withContext with a requestId";
    throw new TypeError(`Cannot set the actor: no request is in progress. ${remedy}`);
  }
  // Two users in one request are the sign of a callback that runs in another request's context.
  if (!scope.claimFor(String(actor))) {
    const remedy = "To act as someone else, use withContext";
    throw new TypeError(`Cannot set the actor: this request has another already. ${remedy}`);
  }
}
