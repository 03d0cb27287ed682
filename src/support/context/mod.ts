/**
 * Who is calling, and on which request: values that follow a call across every `await`, and that
 * log lines and audit records carry with no set-up.
 *
 * @module
 */
export { currentContext, setActor, withContext } from "./context.ts";
export type { Context } from "./scope.ts";
