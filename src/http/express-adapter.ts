import { AsyncResource } from "node:async_hooks";
import { currentContext } from "../context/mod.ts";
import { answer, inRequest } from "./answer.ts";
import { bodyHeaders } from "./envelope.ts";
import { type Next, type NodeRequest, type NodeResponse, rawOf } from "./node-request.ts";
import type { Settings } from "./options.ts";
import { type Described, describeRequest, findActor } from "./request-context.ts";

/** What is known of each request in progress, for when the async context has been lost. */
export type Requests = WeakMap<NodeRequest, Described>;

/** Describes a request once, and gives the way back into its context. */
function visit(
  request: NodeRequest,
  response: NodeResponse,
  requests: Requests,
  settings: Settings,
): (work: () => void) => void {
  if (!requests.has(request)) {
    const described = describeRequest(rawOf(request), settings);
    requests.set(request, described);
    if (!response.headersSent) {
      response.setHeader(settings.requestIdHeader, described.context.requestId);
    }
  }
  const { context, secrets } = requests.get(request)!;
  return (work) => {
    const { requestId, actor } = currentContext();
    // An actor that this request has set since stands. One of another request must not show.
    const isOwn = requestId === context.requestId;
    const who = isOwn ? actor ?? context.actor : context.actor ?? (requestId ? undefined : actor);
    inRequest({ context: { ...context, actor: who }, secrets }, work);
  };
}

export function enterRequest(
  request: NodeRequest,
  response: NodeResponse,
  next: Next,
  requests: Requests,
  settings: Settings,
): void {
  const proceed = () =>
    visit(request, response, requests, settings)(() => {
      // Stream events come from the socket, so middleware that waits for one would lose the context.
      const scope = new AsyncResource("callweave.request");
      for (const stream of [request, response]) keepScope(stream, scope);
      next();
    });
  if (!settings.actor || requests.get(request)?.context.actor !== undefined) return proceed();
  visit(request, response, requests, settings)(() => {
    findActor(rawOf(request), settings).then((actor) => {
      const { context, secrets } = requests.get(request)!;
      requests.set(request, { context: { ...context, ...actor }, secrets });
      proceed();
      // Express takes a falsy error, and "route", for leave to go on.
    }).catch((cause) => next(cause instanceof Error ? cause : new Error("actor threw", { cause })));
  });
}

const scopes = new WeakMap<object, AsyncResource>();

function keepScope(stream: NodeRequest | NodeResponse, scope: AsyncResource): void {
  const { emit } = stream;
  if (!scopes.has(stream)) {
    stream.emit = (...args) => scopes.get(stream)!.runInAsyncScope(emit, stream, ...args);
  }
  scopes.set(stream, scope);
}

export function sendError(
  error: unknown,
  request: NodeRequest,
  response: NodeResponse,
  requests: Requests,
  settings: Settings,
): void {
  visit(request, response, requests, settings)(() => {
    const { status, headers, body } = answer(error, settings);
    if (response.headersSent) {
      // Too late for an envelope. A broken connection tells the client that the body is not whole.
      if (!response.writableEnded) response.destroy();
      return;
    }
    response.statusCode = status;
    for (const name of [...bodyHeaders, "cache-control", "expires"]) response.removeHeader(name);
    headers.forEach((value, name) =>
      response.setHeader(name, name === "set-cookie" ? headers.getSetCookie() : value)
    );
    response.end(body ?? undefined);
  });
}
