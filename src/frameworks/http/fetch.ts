// For Deno.serve, Bun.serve, Hono and Next.js: a handler from `Request` to `Response`.
import { isNextSignal } from "../../support/errors/mod.ts";
import { patchMethods } from "../../support/patch.ts";
import { isOnWorkers } from "../../support/requests.ts";
import { sharedState } from "../../core/internal.ts";
import { withContext } from "../../support/context/mod.ts";
import { answer } from "./answer.ts";
import { type NodeSocket, peerOfSocket, unixSocket } from "./client-ip.ts";
import { staleHeaders } from "./envelope.ts";
import type { Settings } from "./options.ts";
import {
  beginRequest,
  currentRequest,
  describeRequest,
  findActor,
  type RawRequest,
  type RequestDetails,
} from "./request-context.ts";
import { streamInContext } from "./streamed-body.ts";

/** The second argument of a handler, as each server gives it. */
interface ServerInfo {
  /** Deno.serve. */
  readonly remoteAddr?: { readonly hostname?: string; readonly transport?: string };
  /** Bun.serve. */
  readonly requestIP?: (request: Request) => { readonly address: string } | null;
  readonly url?: { readonly protocol?: string };
  /** Hono's server for Node. */
  readonly incoming?: { readonly socket?: NodeSocket };
}

function peerOf(request: Request, info: ServerInfo | undefined): string | undefined {
  // A Worker has no socket. Cloudflare, which alone adds `cf`, overwrites the client's own header.
  if (isOnWorkers() && Reflect.get(request, "cf")) {
    return request.headers.get("cf-connecting-ip") ?? undefined;
  }
  try {
    if (info?.incoming?.socket) return peerOfSocket(info.incoming.socket);
    const address = info?.remoteAddr?.hostname ?? info?.requestIP?.(request)?.address;
    if (address) return address;
    const isUnix = info?.remoteAddr?.transport === "unix" || info?.url?.protocol === "unix:";
    return isUnix ? unixSocket : undefined;
  } catch {
    // Deno throws once the connection has closed.
  }
}

/** What is needed of Hono's `c`, which holds the headers that the app has set so far. */
interface HonoContext {
  header(name: string, value: undefined): void;
  newResponse(body: BodyInit | null, init: ResponseInit): Response;
}

const isHonoContext = (value: unknown): value is HonoContext =>
  typeof (value as Partial<HonoContext> | undefined)?.newResponse === "function";

/** What Hono's `c.req.json()` has thrown. Nothing else tells such a SyntaxError from a bug. */
const jsonFailures = /* @__PURE__ */ sharedState(
  "http.jsonFailures",
  /* @__PURE__ */ new WeakSet<object>(),
);

export function errorResponse(error: unknown, settings: Settings, context?: unknown): Response {
  if (isNextSignal(error)) throw error;
  const hints = jsonFailures.has(error as object) ? { status: 400 } : {};
  const { failure, headers, body } = answer(error, settings, hints);
  const { status, response } = failure;
  if (!isHonoContext(context)) return response ?? new Response(body, { status, headers });
  if (response) return context.newResponse(response.body, response);
  // Reading `c.res` instead would change how Hono merges the headers.
  const cacheControl = context.newResponse(null, { status }).headers.get("cache-control");
  for (const name of staleHeaders(failure, cacheControl)) context.header(name, undefined);
  return context.newResponse(body, { status, headers });
}

const begun = /* @__PURE__ */ sharedState(
  "http.begun",
  /* @__PURE__ */ new WeakMap<Request, RequestDetails>(),
);

export function handleRequest(
  request: Request,
  info: unknown,
  handle: () => unknown,
  settings: Settings,
): Promise<Response | undefined> {
  const raw: RawRequest = {
    request,
    method: request.method,
    url: request.url,
    peer: peerOf(request, info as ServerInfo | undefined),
    headers: request.headers,
    header: (name) => request.headers.get(name) ?? undefined,
  };
  // Read now: Deno closes a request that has been upgraded.
  const isUpgrade = request.headers.has("upgrade");
  const details = describeRequest(raw, settings);
  // A mounted app may have the middleware too. That begins no second request.
  const outer = currentRequest();
  const isEntered = outer !== undefined && begun.get(request) === outer;
  const { requestId } = (isEntered ? outer : details).context;
  const stamp = (response: Response) => withHeader(response, settings.requestIdHeader, requestId);
  const fail = (error: unknown) => stamp(errorResponse(error, settings));

  async function respond(): Promise<Response | undefined> {
    try {
      const response = await handle() as Response | undefined;
      // A WebSocket needs the very response that its runtime made, which on Bun is none.
      if (isUpgrade && (!response || response.status === 101)) return response;
      if (typeof response?.headers?.set === "function") return streamInContext(stamp(response));
      throw new TypeError(
        `Cannot answer: the handler must give a Response, got ${typeof response}`,
      );
    } catch (error) {
      return fail(error);
    }
  }

  function admit(): Promise<Response | undefined> {
    if (!settings.actor) return respond();
    return findActor(raw, settings).then(
      (found) => isEntered && found.actor === undefined ? respond() : withContext(found, respond),
      fail,
    );
  }

  if (isEntered) {
    const { requestId: _, ...fields } = details.context;
    return withContext(fields, admit);
  }
  begun.set(request, details);
  return beginRequest(details, admit);
}

/** What Hono's middleware needs of `c`. */
interface HonoExchange {
  readonly req: { readonly raw: Request; json(): Promise<unknown> };
  readonly env: unknown;
  readonly finalized: boolean;
  readonly error?: Error | undefined;
  get res(): Response;
  set res(response: Response | undefined);
}

export type HonoMiddleware = (c: HonoExchange, next: () => Promise<void>) => Promise<void>;

export function forHono(settings: Settings): HonoMiddleware {
  return async (c, next) => {
    noteJsonFailures(c.req);
    async function handle(): Promise<Response | undefined> {
      await next();
      if (!c.finalized) return;
      // Hono hands an error to `onError` where it is thrown, so it never reaches a middleware.
      const isUnhandled = c.error && await isHonosDefault500(c.res);
      return isUnhandled ? errorResponse(c.error, settings, c) : c.res;
    }
    const response = await handleRequest(c.req.raw, c.env, handle, settings);
    if (c.finalized && response === c.res) return;
    // Cleared first, or Hono would copy the old response's headers onto the new one.
    c.res = undefined;
    c.res = response;
  };
}

/** Nothing but the response shows whether the app has an `onError` of its own. */
async function isHonosDefault500(response: Response): Promise<boolean> {
  return response.status === 500 &&
    /^text\/plain/.test(response.headers.get("content-type") ?? "") &&
    await response.clone().text() === "Internal Server Error";
}

function noteJsonFailures(request: HonoExchange["req"]): void {
  patchMethods(
    request,
    ["json"],
    (json) =>
      (json.call(request) as Promise<unknown>).catch((error) => {
        if (error instanceof SyntaxError) jsonFailures.add(error);
        throw error;
      }),
  );
}

function withHeader(response: Response, name: string, value: string): Response {
  try {
    response.headers.set(name, value);
    return response;
  } catch {
    // The headers of `Response.redirect()` and of a fetched response are immutable.
    const headers = new Headers(response.headers);
    headers.set(name, value);
    const { status, statusText } = response;
    return new Response(response.body, { status, statusText, headers });
  }
}
