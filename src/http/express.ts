import { AsyncResource } from "node:async_hooks";
import { Buffer } from "node:buffer";
import { sharedState } from "../core/internal.ts";
import { currentScope, runInScope, type Scope } from "../context/internal.ts";
import { currentContext, withContext } from "../context/mod.ts";
import { answer } from "./answer.ts";
import { staleHeaders } from "./envelope.ts";
import { NoSuchRoute, phraseOf } from "./failure.ts";
import type { Settings } from "./options.ts";
import {
  beginRequest,
  currentRequest,
  type Described,
  describeRequest,
  findActor,
  inRequest,
  type RawRequest,
} from "./request-context.ts";

/** What is needed of Express's `req`. */
interface NodeRequest {
  readonly method?: string | undefined;
  readonly url?: string | undefined;
  readonly originalUrl?: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly socket: { readonly remoteAddress?: string | undefined };
  emit(event: string, ...args: unknown[]): boolean;
  unpipe?(): unknown;
  resume?(): unknown;
}

/** What is needed of Express's `res`. */
interface NodeResponse {
  statusCode: number;
  statusMessage?: string;
  readonly headersSent: boolean;
  readonly writableEnded: boolean;
  getHeader?(name: string): unknown;
  setHeader(name: string, value: string | string[]): unknown;
  removeHeader(name: string): unknown;
  end(body?: string): unknown;
  destroy(): unknown;
  emit(event: string, ...args: unknown[]): boolean;
}

type Next = (error?: unknown) => void;
export type Middleware = (request: NodeRequest, response: NodeResponse, next: Next) => void;
export type ErrorMiddleware = (error: unknown, ...rest: Parameters<Middleware>) => void;

/** What is kept of a request in progress, for when the async context has been lost. */
interface Visit {
  readonly described: Described;
  scope: Scope;
  /** The `actor` option has named someone, and need not be asked again. */
  hasActor: boolean;
}

export function createMiddleware(
  settings: Settings,
): { express: Middleware; expressErrors: [Middleware, ErrorMiddleware] } {
  const visits = new WeakMap<NodeRequest, Visit>();

  /** Begins a request at its first sight, and later goes back into its context. */
  function enter(request: NodeRequest, response: NodeResponse, work: (visit: Visit) => void): void {
    const visit = visits.get(request) ?? begin(request, response, settings);
    visits.set(request, visit);
    resume(visit, () => work(visit));
  }

  const express: Middleware = (request, response, next) =>
    enter(request, response, (visit) => {
      function proceed(): void {
        // Stream events come from the socket, so middleware that waits for one would lose the context.
        const resource = new AsyncResource("callweave.request");
        for (const stream of [request, response]) emitWithin(resource, stream);
        next();
      }
      if (!settings.actor || visit.hasActor) return proceed();
      findActor(rawOf(request), settings).then(({ actor }) => {
        if (actor === undefined) return proceed();
        visit.hasActor = true;
        visit.scope = runInScope(visit.scope, () => withContext({ actor }, currentScope)!);
        // An actor that middleware has set stands.
        withContext({ actor: currentContext().actor ?? actor }, proceed);
        // Express takes a falsy error, and "route", for leave to go on.
      }).catch((cause) =>
        next(cause instanceof Error ? cause : new Error("actor threw", { cause }))
      );
    });

  const fail = (error: unknown, request: NodeRequest, response: NodeResponse) =>
    enter(request, response, () => sendError(error, request, response, settings));

  const unknownRoute: Middleware = (request, response, next) => {
    // A route may have answered and still called `next`.
    if (response.headersSent) return next();
    if (request.method !== "OPTIONS") return next(new NoSuchRoute());
    // Express answers these itself, once all middleware has passed, if a route has the path.
    onNotFound(response, () => fail(new NoSuchRoute(), request, response));
    next();
  };

  // Express knows an error handler by its four parameters.
  const errors: ErrorMiddleware = (error, request, response, _next) =>
    fail(error, request, response);
  return { express, expressErrors: [unknownRoute, errors] };
}

function begin(request: NodeRequest, response: NodeResponse, settings: Settings): Visit {
  const { context, secrets } = describeRequest(rawOf(request), settings);
  if (!response.headersSent) response.setHeader(settings.requestIdHeader, context.requestId);
  // An actor that earlier middleware has set stands. One of another request must not show.
  const isInAnother = currentContext().requestId !== undefined;
  const described = { context: isInAnother ? { ...context, actor: undefined } : context, secrets };
  return { described, scope: beginRequest(described, currentScope)!, hasActor: false };
}

function resume({ described, scope }: Visit, work: () => void): void {
  const found = currentContext();
  // The id alone proves nothing, since clients choose it.
  const isOwn = currentRequest() === described;
  if (isOwn && found.requestId === scope.context.requestId) return work();
  // What the request has set meanwhile is kept, but nothing of another, nor another id's actor.
  const own = found.requestId === undefined ? found : isOwn ? { ...found, actor: undefined } : {};
  const added = Object.entries(own)
    .filter(([field, value]) => value !== undefined && scope.context[field] === undefined);
  inRequest(described, () => runInScope(scope, () => withContext(Object.fromEntries(added), work)));
}

function rawOf(request: NodeRequest): RawRequest {
  return {
    request,
    method: request.method ?? "GET",
    url: request.originalUrl ?? request.url ?? "/",
    peer: request.socket.remoteAddress,
    headers: Object.entries(request.headers),
    header(name) {
      const key = name.toLowerCase();
      const value = Object.hasOwn(request.headers, key) ? request.headers[key] : undefined;
      return Array.isArray(value) ? value.join(", ") : value;
    },
  };
}

const resources = /* @__PURE__ */ sharedState(
  "http.resources",
  new WeakMap<object, AsyncResource>(),
);

function emitWithin(resource: AsyncResource, stream: NodeRequest | NodeResponse): void {
  const { emit } = stream;
  if (!resources.has(stream)) {
    stream.emit = (...args) => resources.get(stream)!.runInAsyncScope(emit, stream, ...args);
  }
  resources.set(stream, resource);
}

/** Has `instead` answer, if the response is about to end as a 404. */
function onNotFound(response: NodeResponse, instead: () => void): void {
  const { end } = response;
  let isEnding = false;
  response.end = (...args) => {
    const isNotFound = !isEnding && response.statusCode === 404 && !response.headersSent;
    isEnding = true;
    return isNotFound ? (instead(), response) : end.apply(response, args);
  };
}

function sendError(
  error: unknown,
  request: NodeRequest,
  response: NodeResponse,
  settings: Settings,
): void {
  const { failure, headers, body } = answer(error, settings, response.statusCode);
  if (response.headersSent) {
    // Too late for an envelope. A broken connection tells the client that the body is not whole.
    if (!response.writableEnded) response.destroy();
    return;
  }
  // An upload that nobody reads any more would block the connection.
  request.unpipe?.();
  request.resume?.();
  response.statusCode = failure.status;
  if (response.statusMessage) response.statusMessage = phraseOf(failure.status);
  for (const name of staleHeaders(failure, response.getHeader?.("cache-control"))) {
    response.removeHeader(name);
  }
  headers.forEach((value, name) =>
    response.setHeader(name, name === "set-cookie" ? headers.getSetCookie() : value)
  );
  // Node adds no length once the header has been removed, and would close the connection instead.
  response.setHeader("content-length", String(Buffer.byteLength(body)));
  response.end(body);
}
