import { optionChecker } from "../options/mod.ts";
import { enterRequest, type Requests, sendError } from "./express-adapter.ts";
import { errorResponse, handleRequest } from "./fetch-adapter.ts";
import { HttpError } from "./http-error.ts";
import type { Next, NodeRequest, NodeResponse } from "./node-request.ts";
import { type HttpOptions, settingsFor } from "./options.ts";

type Middleware = (request: NodeRequest, response: NodeResponse, next: Next) => void;

/** What `createHttp` gives. Its functions need no `this`. */
export interface Http {
  /**
   * Runs a handler in the context of its request, and answers what it throws. Pass on the server's
   * second argument, since the client's address comes from there.
   */
  readonly wrap: <Rest extends unknown[], Answer extends Response | undefined>(
    handler: (request: Request, ...rest: Rest) => Answer | PromiseLike<Answer>,
  ) => (request: Request, ...rest: Rest) => Promise<Answer | Response>;
  /** Logs an error and gives its response. For Hono's `app.onError`. */
  readonly errorResponse: (error: unknown) => Response;
  /** The response for an unknown route. For Hono's `app.notFound`. */
  readonly notFound: () => Response;
  /** Express middleware that sets the context. Used again later, it brings a lost context back. */
  readonly express: Middleware;
  /** Express middleware that goes last, and answers unknown routes and errors. */
  readonly expressErrors: [Middleware, (error: unknown, ...rest: Parameters<Middleware>) => void];
}

const noSuchRoute = () => new HttpError({ status: 404, message: "There is no such route" });

/**
 * Makes the pieces that put a request into the context, and turn errors into responses.
 *
 * @example
 * ```ts
 * import { currentContext } from "callweave/context";
 * import { createHttp, success } from "callweave/http";
 *
 * const http = createHttp({ trustedProxies: ["10.0.0.0/8"] });
 * const handler = http.wrap(() => Response.json(success(currentContext().url)));
 *
 * // Give it to Deno.serve or Bun.serve, or call it:
 * const response = await handler(new Request("http://localhost/users?token=abc"));
 * console.log(await response.text()); // {"code":0,"msg":"ok","data":"/users?token=***"}
 * ```
 */
export function createHttp(options: HttpOptions = {}): Http {
  const settings = settingsFor(options);
  const requests: Requests = new WeakMap();
  return {
    wrap(handler) {
      const check = optionChecker("wrap a handler");
      check.that(typeof handler === "function", "expected a function, such as app.fetch", handler);
      return function (this: unknown, request, ...rest) {
        const handle = () => handler.call(this, request, ...rest);
        return handleRequest(request, rest[0], handle, settings) as Promise<Response>;
      };
    },
    errorResponse: (error) => errorResponse(error, settings),
    notFound: () => errorResponse(noSuchRoute(), settings),
    express: (request, response, next) => enterRequest(request, response, next, requests, settings),
    expressErrors: [
      // A route may have answered and still called `next`.
      (_request, response, next) => response.headersSent ? next() : next(noSuchRoute()),
      // Express knows an error handler by its four parameters.
      (error, request, response, _next) => sendError(error, request, response, requests, settings),
    ],
  };
}
