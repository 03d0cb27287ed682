// The request context on the servers that are built on Node's `req` and `res`.
import { AsyncResource } from "node:async_hooks";
import { isError } from "../../support/values.ts";
import { sharedState } from "../../core/internal.ts";
import { currentScope, runInScope, type Scope } from "../../support/context/internal.ts";
import { currentContext, withContext } from "../../support/context/mod.ts";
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

/** What is needed of Node's `req`. */
export interface NodeRequest {
  readonly method?: string | undefined;
  readonly url?: string | undefined;
  readonly originalUrl?: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly socket: { readonly remoteAddress?: string | undefined };
  emit(event: string, ...args: unknown[]): boolean;
  unpipe?(): unknown;
  resume?(): unknown;
}

/** What is needed of Node's `res`. */
export interface NodeResponse {
  statusCode: number;
  statusMessage?: string;
  readonly headersSent: boolean;
  readonly writableEnded: boolean;
  getHeader?(name: string): unknown;
  setHeader(name: string, value: string | string[]): unknown;
  removeHeader(name: string): unknown;
  end(body: string): unknown;
  destroy(): unknown;
  emit(event: string, ...args: unknown[]): boolean;
}

/** What is kept of a request in progress, for when the async context has been lost. */
interface Visit {
  readonly described: Described;
  scope: Scope;
  /** The `actor` option has named someone, and need not be asked again. */
  hasActor: boolean;
}

/** The requests that one `createHttp` has seen. */
export class NodeRequests {
  readonly #visits = new WeakMap<NodeRequest, Visit>();
  readonly #settings: Settings;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  has(request: NodeRequest): boolean {
    return this.#visits.has(request);
  }

  /** Begins a request at its first sight, and later goes back into its context. */
  enter(request: NodeRequest, response: NodeResponse, work: () => void): void {
    resume(this.#visitOf(request, response), work);
  }

  /** Calls `next` in the request's context, once `actor` has been asked about `given`. */
  admit(
    request: NodeRequest,
    response: NodeResponse,
    given: unknown,
    next: (error?: Error) => void,
  ): void {
    function proceed(): void {
      // Stream events come from the socket, so middleware that waits for one would lose the context.
      const resource = new AsyncResource("callweave.request");
      for (const stream of [request, response]) emitWithin(resource, stream);
      next();
    }

    const visit = this.#visitOf(request, response);
    resume(visit, () => {
      if (!this.#settings.actor || visit.hasActor) return proceed();
      findActor({ ...rawOf(request), request: given }, this.#settings).then(({ actor }) => {
        if (actor === undefined) return proceed();
        visit.hasActor = true;
        visit.scope = runInScope(visit.scope, () => withContext({ actor }, currentScope)!);
        // An actor that middleware has set stands.
        withContext({ actor: currentContext().actor ?? actor }, proceed);
        // Servers take a falsy error, and Express also "route", for leave to go on.
      }).catch((cause) => next(isError(cause) ? cause : new Error("actor threw", { cause })));
    });
  }

  #visitOf(request: NodeRequest, response: NodeResponse): Visit {
    const visit = this.#visits.get(request) ?? begin(request, response, this.#settings);
    this.#visits.set(request, visit);
    return visit;
  }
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
