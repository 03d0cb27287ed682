import { type Failure, phraseOf } from "./failure.ts";
import type { HttpOptions } from "./options.ts";

/** The one shape of every response body. */
export interface Envelope<Data = unknown> {
  /** 0 for success, -1 for an unexpected error, and otherwise the error's code. */
  readonly code: number;
  /** `"ok"`, or the error's message. */
  readonly msg: string;
  /** The result, the details of an error, or `null`. */
  readonly data: Data;
}

/**
 * The envelope of a success, to send as JSON in the server's own way.
 *
 * @example
 * ```ts
 * import { success } from "callweave/http";
 *
 * const response = Response.json(success({ id: 7 }), { status: 201 });
 * console.log(await response.text()); // {"code":0,"msg":"ok","data":{"id":7}}
 * ```
 */
export function success<Data = null>(data?: Data): Envelope<Data extends void ? null : Data> {
  return { code: 0, msg: "ok", data: (data ?? null) as Data extends void ? null : Data };
}

/** An error response, in a form that every server can send. */
export interface Rendered {
  readonly status: number;
  readonly headers: Headers;
  readonly body: string | null;
}

/** These describe a body that is no longer the one being sent. */
export const bodyHeaders: readonly string[] = [
  ...["content-length", "content-encoding", "content-range", "content-disposition"],
  ...["content-language", "transfer-encoding", "etag", "last-modified"],
];

export function render(
  failure: Failure,
  requestId: string | undefined,
  problemDetails: HttpOptions["problemDetails"],
): Rendered {
  const { status, code, message, data } = failure;
  const headers = new Headers(failure.headers);
  for (const name of bodyHeaders) headers.delete(name);
  // Hono's HTTPException is also thrown to redirect.
  if (status < 400) return { status, headers, body: null };
  headers.set("content-type", problemDetails ? "application/problem+json" : "application/json");
  headers.set("x-content-type-options", "nosniff");
  const body = problemDetails
    ? { ...problemType(failure, problemDetails), status, detail: message, code, requestId, data }
    : { code, msg: message, data: data ?? null };
  return { status, headers, body: JSON.stringify(body) };
}

function problemType({ name, status }: Failure, option: true | { typeBase: string }): object {
  return name && option !== true
    ? { type: option.typeBase + encodeURIComponent(name), title: name }
    : { type: "about:blank", title: phraseOf(status) };
}
