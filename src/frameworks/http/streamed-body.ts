// A server reads the body after the handler has returned, outside the request's context, and the
// code that makes a streamed body runs in the context of its reader.
//
// No standard way tells a stream from a fixed body. Merely reading `response.body` turns a fixed one
// into a stream, which costs it its Content-Length on Deno and its fast path on Hono's server for
// Node. So each kind of Response is asked in its own way, through private members where it must be.
// tests/http/following.test.ts checks them, last on Deno 2.9, Bun 1.5 and @hono/node-server 2.1.
import { AsyncResource } from "node:async_hooks";
import { isObject, type Key } from "../../core/values.ts";
import { patchMethods } from "../../support/patch.ts";
import { isOnWorkers } from "../../support/requests.ts";

type Members = Record<PropertyKey, unknown>;

const { Deno, Bun } = globalThis as { Deno?: unknown; Bun?: { inspect(value: unknown): string } };

/** The response to send, whose body is read in the current context if it is a stream. */
export function streamInContext(response: Response): Response {
  // The light Response of Hono's server for Node keeps `[status, body, headers]`.
  const light = hiddenField(response, "cache");
  if (light || !(Deno || Bun || isOnWorkers())) {
    const body = light ? light[1] : response.body;
    if (body instanceof ReadableStream) bindMethods(body, streamMethods, newResource());
    return response;
  }
  // A fetched body runs no code of the app's, and a used one is for the server to refuse.
  if (response.url || response.bodyUsed) return response;
  const isStream = Bun ? isBunStream : Deno ? isDenoStream : isWorkersStream;
  if (!isStream(response)) return response;
  // These servers read a stream from within, and call none of its methods.
  return new Response(relay(response.body!, newResource()), response);
}

/** Has a body read in the current context, if it is a stream of Node's or of the web. */
export function readInContext(body: unknown): void {
  const stream = body instanceof Response ? body.body : body;
  if (stream instanceof ReadableStream) bindMethods(stream, streamMethods, newResource());
  else if (isObject(stream) && "_read" in stream) bindMethods(stream, ["_read"], newResource());
}

const newResource = () => new AsyncResource("callweave.response");

function hiddenField(object: object, name: string): Members | undefined {
  const key = Object.getOwnPropertySymbols(object).find(({ description }) => description === name);
  return key && (object as Record<symbol, Members | undefined>)[key];
}

/** A blob, a file or a socket is a stream too, but one that runs no code of the app's. */
function isDenoStream(response: Response): boolean {
  const { streamOrStatic, source } = (hiddenField(response, "response")?.body ?? {}) as Members;
  return streamOrStatic instanceof ReadableStream && !source &&
    !hiddenField(streamOrStatic, "[[resourceBacking]]");
}

/**
 * Hono's middleware turns fixed bodies into streams, and Bun still sends those with their length and
 * type. Cloning turns them back, so what is a stream after that is a real one.
 */
function isBunStream(response: Response): boolean {
  const showsStream = () => /^ {2}ReadableStream /m.test(Bun!.inspect(response));
  if (!showsStream()) return false;
  const clone = response.clone();
  if (!showsStream()) return false;
  clone.body!.cancel().catch(() => {});
  return true;
}

/** A fixed body is a stream of bytes there, which alone gives a reader of this mode. */
function isWorkersStream({ body }: Response): boolean {
  if (!body || body.locked) return false;
  try {
    body.getReader({ mode: "byob" }).releaseLock();
    return false;
  } catch {
    return true;
  }
}

/** It buffers nothing, so the client still sets the pace. */
function relay(body: ReadableStream, resource: AsyncResource): ReadableStream {
  const reader = body.getReader();
  bindMethods(reader, readerMethods, resource);
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  }, { highWaterMark: 0 });
}

const openers: readonly Key[] = ["getReader", "values", Symbol.asyncIterator];
const streamMethods = [...openers, "pipeTo", "pipeThrough", "cancel"];
const readerMethods = ["read", "cancel", "next", "return"];

function bindMethods(target: object, keys: readonly Key[], resource: AsyncResource): void {
  patchMethods(target, keys, (method, _self, args, key) => {
    const result = resource.runInAsyncScope(() => method.apply(target, args));
    if (openers.includes(key)) bindMethods(result as object, readerMethods, resource);
    return result;
  });
}
