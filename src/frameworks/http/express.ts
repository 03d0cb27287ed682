import { Buffer } from "node:buffer";
import { patchMethods } from "../../support/patch.ts";
import { answer } from "./answer.ts";
import { NoSuchRoute, phraseOf } from "./failure.ts";
import { prepareError } from "./node-errors.ts";
import type { NodeRequest, NodeRequests, NodeResponse } from "./node-requests.ts";
import type { Settings } from "./options.ts";

type Next = (error?: unknown) => void;
export type Middleware = (request: NodeRequest, response: NodeResponse, next: Next) => void;
export type ErrorMiddleware = (error: unknown, ...rest: Parameters<Middleware>) => void;

export function forExpress(
  requests: NodeRequests,
  settings: Settings,
): { express: Middleware; expressErrors: [Middleware, ErrorMiddleware] } {
  const express: Middleware = (request, response, next) =>
    requests.admit(request, response, request, next);

  const fail = (error: unknown, request: NodeRequest, response: NodeResponse) =>
    requests.enter(request, response, () => sendError(error, request, response, settings));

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

/** Has `instead` answer, if the response is about to end as a 404. */
function onNotFound(response: NodeResponse, instead: () => void): void {
  let isEnding = false;
  patchMethods(response, ["end"], (end, _self, args) => {
    const isNotFound = !isEnding && response.statusCode === 404 && !response.headersSent;
    isEnding = true;
    return isNotFound ? (instead(), response) : end.apply(response, args);
  });
}

function sendError(
  error: unknown,
  request: NodeRequest,
  response: NodeResponse,
  settings: Settings,
): void {
  const rendered = answer(error, settings, { statusSoFar: response.statusCode });
  if (!prepareError(rendered, request, response)) return;
  const { failure: { status }, body } = rendered;
  response.statusCode = status;
  if (response.statusMessage) response.statusMessage = phraseOf(status);
  // Node adds no length once the header has been removed, and would close the connection instead.
  response.setHeader("content-length", String(Buffer.byteLength(body)));
  response.end(body);
}
