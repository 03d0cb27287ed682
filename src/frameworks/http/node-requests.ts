// The request context on the servers that are built on Node's `req` and `res`.
import { AsyncResource } from "node:async_hooks";
import { patchMethods } from "../../support/patch.ts";
import { isError } from "../../support/values.ts";
import { sharedState } from "../../core/internal.ts";
import { currentScope, runInScope, type Scope } from "../../support/context/internal.ts";
import { currentContext, withContext } from "../../support/context/mod.ts";
import { type NodeSocket, peerOfSocket } from "./client-ip.ts";
import type { Settings } from "./options.ts";
import {
  beginRequest,
  currentRequest,
  describeRequest,
  findActor,
  inRequest,
  type RawRequest,
  type RequestDetails,
} from "./request-context.ts";

/** What is needed of Node's `req`. */
export interface NodeRequest {
  readonly method?: string | undefined;
  readonly url?: string | undefined;
  readonly originalUrl?: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly socket: NodeSocket;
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
interface RequestState {
  readonly details: RequestDetails;
  scope: Scope;
  /** The `actor` option has named someone, and need not be asked again. */
  hasActor: boolean;
}

/** The requests that one `createHttp` has seen. */
export class NodeRequests {
  readonly #states = new WeakMap<NodeRequest, RequestState>();
  readonly #settings: Settings;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  has(request: NodeRequest): boolean {
    return this.#states.has(request);
  }

  /** Runs `work` in the request's context, which is made on the first call. */
  enter(request: NodeRequest, response: NodeResponse, work: () => void): void {
    resume(this.#stateOf(request, response), work);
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

    const state = this.#stateOf(request, response);
    resume(state, () => {
      if (!this.#settings.actor || state.hasActor) return proceed();
      findActor({ ...rawOf(request), request: given }, this.#settings).then(({ actor }) => {
        if (actor === undefined) return proceed();
        state.hasActor = true;
        state.scope = runInScope(state.scope, () => withContext({ actor }, currentScope)!);
        // An actor that middleware has set wins.
        withContext({ actor: currentContext().actor ?? actor }, proceed);
        // Given a falsy error, or "route" on Express, a server would go on with the request.
      }).catch((cause) => next(isError(cause) ? cause : new Error("actor threw", { cause })));
    });
  }

  #stateOf(request: NodeRequest, response: NodeResponse): RequestState {
    const state = this.#states.get(request) ?? begin(request, response, this.#settings);
    this.#states.set(request, state);
    return state;
  }
}

function begin(request: NodeRequest, response: NodeResponse, settings: Settings): RequestState {
  const { context, secrets } = describeRequest(rawOf(request), settings);
  if (!response.headersSent) response.setHeader(settings.requestIdHeader, context.requestId);
  // Keep an actor that earlier middleware has set, but not one left over from another request.
  const isInAnother = currentContext().requestId !== undefined;
  const details = { context: isInAnother ? { ...context, actor: undefined } : context, secrets };
  return { details, scope: beginRequest(details, currentScope)!, hasActor: false };
}

function resume({ details, scope }: RequestState, work: () => void): void {
  const found = currentContext();
  // The id alone proves nothing, since clients choose it.
  const isOwn = currentRequest() === details;
  if (isOwn && found.requestId === scope.context.requestId) return work();
  // Keep the fields that this request has added since, but none from another request, and no actor
  // that was set under another request id.
  const own = found.requestId === undefined ? found : isOwn ? { ...found, actor: undefined } : {};
  const added = Object.entries(own)
    .filter(([field, value]) => value !== undefined && scope.context[field] === undefined);
  inRequest(details, () => runInScope(scope, () => withContext(Object.fromEntries(added), work)));
}

function rawOf(request: NodeRequest): RawRequest {
  return {
    request,
    method: request.method ?? "GET",
    url: request.originalUrl ?? request.url ?? "/",
    peer: peerOfSocket(request.socket),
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
  if (!resources.has(stream)) {
    patchMethods(
      stream,
      ["emit"],
      (emit, _self, args) => resources.get(stream)!.runInAsyncScope(emit, stream, ...args),
    );
  }
  resources.set(stream, resource);
}
