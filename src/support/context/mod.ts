/**
 * Values, such as the actor and request id, that follow a call across `await` and appear in logs
 * and audit records.
 *
 * @module
 */
export { currentContext, setActor, withContext } from "./context.ts";
export type { Context } from "./scope.ts";
