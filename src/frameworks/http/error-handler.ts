import { refusal } from "../../support/options/mod.ts";
import { checkReply, type ErrorReply } from "./errors.ts";

/** What `errorHandler` returns. */
export interface ErrorHandler {
  /** It applies to instances of this class and of its subclasses. */
  readonly errorClass: abstract new (...args: never[]) => unknown;
  /** Gives the reply, or `undefined` to pass. */
  readonly handle: (error: never) => ErrorReply | undefined;
}

/**
 * Says how to answer errors of one class, for the `errorHandlers` option. The sync handler returns
 * an {@link ErrorReply}, or `undefined` to pass. The nearest class's handler is asked first.
 *
 * @remarks Handlers come before callweave's own answers, and may return an error from
 * `defineErrors`. With a 5xx reply, the error is logged in full. If a handler throws, the client
 * gets code -1 and both errors are logged.
 *
 * @example
 * ```ts
 * import { createHttp, errorHandler } from "callweave/http";
 *
 * const http = createHttp({
 *   errorHandlers: [errorHandler(URIError, () => ({ status: 400, message: "Malformed URL" }))],
 * });
 * console.log(http.errorResponse(new URIError()).status); // 400
 * ```
 */
export function errorHandler<Failure>(
  errorClass: abstract new (...args: never[]) => Failure,
  handle: (error: Failure) => ErrorReply | undefined,
): ErrorHandler {
  const action = "make an error handler";
  if (!errorClass?.prototype) throw refusal(action, "expected a class", errorClass);
  if (typeof handle !== "function") throw refusal(action, "expected a function", handle);
  return { errorClass, handle };
}

/** The reply of the nearest handler that gives one. */
export function askHandlers(
  handlers: readonly ErrorHandler[],
  error: unknown,
): ErrorReply | undefined {
  const depthOf = ({ errorClass }: ErrorHandler) =>
    handlers.filter((other) => errorClass.prototype instanceof other.errorClass).length;
  const nearestFirst = handlers.filter(({ errorClass }) => error instanceof errorClass)
    .sort((left, right) => depthOf(right) - depthOf(left));
  for (const { errorClass, handle } of nearestFirst) {
    const reply = handle(error as never);
    if (reply === undefined) continue;
    // An async handler is refused below, and its rejection must not end the process.
    if (reply instanceof Promise) reply.catch(() => {});
    checkReply(`use the reply of the handler for ${errorClass.name}`, reply);
    return reply;
  }
}
