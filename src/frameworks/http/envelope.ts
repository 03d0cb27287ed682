import { type Failure, phraseOf } from "./failure.ts";
import type { HttpOptions } from "./options.ts";

/** The shape of every response body. */
export interface Envelope<Data = unknown> {
  /** 0 for success, -1 for an unexpected error, and otherwise the error's code. */
  readonly code: number;
  /** `"ok"`, or the error's message. */
  readonly msg: string;
  /** The result, the details of an error, or `null`. */
  readonly data: Data;
}

/**
 * Wraps data in a success {@link Envelope}.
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
  readonly failure: Failure;
  readonly headers: Headers;
  readonly body: string;
}

const framingHeaders = ["content-length", "content-encoding", "transfer-encoding"];

/** The headers to remove from an error's response, if the app set them before it failed. */
export function staleHeaders(
  { status, isFromFramework }: Failure,
  cacheControl: unknown,
): string[] {
  const stale = [...framingHeaders, "content-language"];
  if (status !== 416) stale.push("content-range");
  if (isFromFramework) return stale;
  // An error must not be saved or cached as the thing that was asked for.
  stale.push("content-disposition", "etag", "last-modified");
  const forbidsCaching = /\bno-(?:store|cache)\b/i.test(String(cacheControl));
  return forbidsCaching ? stale : [...stale, "cache-control", "expires"];
}

export function render(
  failure: Failure,
  requestId: string | undefined,
  problemDetails: HttpOptions["problemDetails"],
): Rendered {
  const { status, code, message, data } = failure;
  const headers = headersOf(failure);
  for (const name of framingHeaders) headers.delete(name);
  headers.set("content-type", problemDetails ? "application/problem+json" : "application/json");
  headers.set("x-content-type-options", "nosniff");
  const body = problemDetails
    ? { ...problemType(failure, problemDetails), status, detail: message, code, requestId, data }
    : { code, msg: message, data: data ?? null };
  return { failure, headers, body: JSON.stringify(body) };
}

/** As in Node, a value may be a number or a list. */
function headersOf({ headers }: Failure): Headers {
  if (!headers || Symbol.iterator in headers) return new Headers(headers as Headers | undefined);
  return new Headers(
    Object.entries(headers).flatMap(([name, values]) =>
      [values].flat().map((value): [string, string] => [name, String(value)])
    ),
  );
}

function problemType({ name, status }: Failure, option: true | { typeBase: string }): object {
  return name && option !== true
    ? { type: option.typeBase + encodeURIComponent(name), title: name }
    : { type: "about:blank", title: phraseOf(status) };
}
