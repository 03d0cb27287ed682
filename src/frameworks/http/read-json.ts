import * as v from "valibot";
import { check, limit, once, optionsOf, refusal } from "../../support/options/mod.ts";
import { HttpError } from "./errors.ts";

/** The options of `readJson`. */
export interface ReadJsonOptions {
  /** The size limit. Default: 1,048,576. */
  readonly maxBytes?: number;
}

const schema = /* @__PURE__ */ once(() => optionsOf({ maxBytes: v.optional(limit(), 1_048_576) }));
const clientError = (status: number, message: string) => new HttpError({ status, message });

/**
 * Reads a request's JSON body, up to a size limit.
 *
 * @remarks Its errors never quote the body.
 *
 * @throws an error with status 400 for invalid JSON, 413 for too large a body, or 415 for a
 * compressed one.
 *
 * @example
 * ```ts
 * import { readJson } from "callweave/http";
 *
 * const request = new Request("http://localhost/", { method: "POST", body: '{"age":36}' });
 * console.log(await readJson(request, { maxBytes: 1024 })); // { age: 36 }
 * ```
 */
export async function readJson(request: Request, options: ReadJsonOptions = {}): Promise<unknown> {
  if (!request?.headers?.get) {
    throw refusal("read JSON", "expected a Request, which in Hono is c.req.raw", request);
  }
  const { maxBytes } = check("read JSON", schema(), options);
  if (request.bodyUsed) throw new TypeError("Cannot read JSON: the body has been read already");
  if (!/^(?:identity)?$/i.test(request.headers.get("content-encoding") ?? "")) {
    throw clientError(415, "The request body must not be compressed");
  }
  const text = await readText(request, maxBytes);
  if (!text.trim()) throw clientError(400, "The request body is empty, and must be JSON");
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which may hold a password.
    throw clientError(400, text.includes("\0") ? notUtf8 : "The request body is not valid JSON");
  }
}

const notUtf8 = "The request body must be JSON in UTF-8";

async function readText(request: Request, maxBytes: number): Promise<string> {
  const tooLarge = () =>
    clientError(413, `The request body is over the limit of ${maxBytes} bytes`);
  if (Number(request.headers.get("content-length")) > maxBytes) throw tooLarge();
  const reader = request.body?.getReader();
  if (!reader) return "";
  // It drops a byte-order mark, and refuses bytes that it would have to replace.
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let text = "";
  try {
    for (let size = 0;;) {
      const { done, value } = await reader.read().catch(() => {
        throw clientError(400, "The request body broke off");
      });
      if ((size += value?.byteLength ?? 0) > maxBytes) throw tooLarge();
      text += decoder.decode(value, { stream: !done });
      if (done) return text;
    }
  } catch (error) {
    throw error instanceof HttpError ? error : clientError(400, notUtf8);
  } finally {
    // Cancelling would close the connection before the client has its answer.
    reader.releaseLock();
  }
}
