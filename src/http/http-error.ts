import { optionChecker } from "../options/mod.ts";

/** What a client is told about an error. */
export interface ErrorReply<Code extends number = number> {
  /** From 400 to 599. */
  readonly status: number;
  /** A whole number other than 0, which is success, and -1. Default: the status. */
  readonly code?: Code;
  /** Sent as it is, so keep secrets out of it. */
  readonly message: string;
  /** The envelope's `data`. Default: `null`. */
  readonly data?: unknown;
  /** Further response headers, such as `retry-after`. */
  readonly headers?: Readonly<Record<string, string>>;
}

export function checkReply(action: string, reply: ErrorReply): void {
  const check = optionChecker(action);
  check.that(Object(reply) === reply, "expected { status, code, message }", reply);
  const { status, code = status, message } = reply;
  const isErrorStatus = Number.isInteger(status) && status >= 400 && status <= 599;
  check.that(isErrorStatus, "status must be from 400 to 599", status);
  const isFree = Number.isSafeInteger(code) && code !== 0 && code !== -1;
  check.that(isFree, "code must be a whole number other than 0 and -1", code);
  check.that(typeof message === "string", "message must be a string", message);
}

/**
 * An error that is meant for the client. Every class of a catalogue extends it.
 *
 * @example
 * ```ts
 * import { HttpError } from "callweave/http";
 *
 * const error = new HttpError({ status: 429, message: "Slow down", headers: { "retry-after": "5" } });
 * console.log(error.code, error.expected); // 429 true
 * ```
 */
export class HttpError<Code extends number = number> extends Error {
  /** The name in the catalogue, or `"HttpError"`. */
  override readonly name: string = "HttpError";
  /** The envelope's `code`. */
  readonly code: Code;
  /** The HTTP status. */
  readonly status: number;
  /** The envelope's `data`. */
  declare readonly data?: unknown;
  /** Further response headers. */
  declare readonly headers?: Readonly<Record<string, string>>;
  /** It is logged with no stack, and `asResult` gives it back. */
  readonly expected = true as const;

  /** A `cause` is logged, and never sent. */
  constructor(reply: ErrorReply<Code>, options?: { readonly cause?: unknown }) {
    checkReply("make an HttpError", reply);
    super(reply.message, options);
    this.code = reply.code ?? reply.status as Code;
    this.status = reply.status;
    if (reply.data !== undefined) this.data = reply.data;
    if (reply.headers !== undefined) this.headers = reply.headers;
  }
}
