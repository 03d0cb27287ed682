import { refusal } from "../../support/options/mod.ts";
import { type ErrorMiddleware, forExpress, type Middleware } from "./express.ts";
import { NoSuchRoute } from "./failure.ts";
import { type FastifyErrorHandler, type FastifyHook, forFastify } from "./fastify.ts";
import { errorResponse, forHono, handleRequest, type HonoMiddleware } from "./fetch.ts";
import { forKoa, type KoaMiddleware } from "./koa.ts";
import { NodeRequests } from "./node-requests.ts";
import { type HttpOptions, settingsFor } from "./options.ts";

/** What `createHttp` returns. */
export interface Http {
  /**
   * Runs a fetch handler in its request's context, and answers its errors. Pass on the server's
   * second argument, which has the client's address.
   *
   * @remarks It adds only the request id to the response. A streamed body is produced in the
   * request's context, and a WebSocket upgrade passes through.
   */
  readonly wrap: <Rest extends unknown[], Answer extends Response | undefined>(
    handler: (request: Request, ...rest: Rest) => Answer | PromiseLike<Answer>,
  ) => (request: Request, ...rest: Rest) => Promise<Answer | Response>;
  /**
   * Logs an error and returns its response, as for Hono's `app.onError`. Next's `redirect()` and
   * `notFound()` are rethrown.
   *
   * @remarks On every server, the response keeps the status and headers of a framework's error, and
   * the headers and cookies that the app has set, except those that describe another body. `ETag`,
   * `Last-Modified`, `Content-Disposition` and caching headers are kept only for a framework's
   * error. A framework's 5xx keeps its status, and is otherwise treated as an unexpected error.
   */
  readonly errorResponse: (error: unknown, c?: unknown) => Response;
  /** The 404 response, for Hono's `app.notFound` and Fastify's `setNotFoundHandler`. */
  readonly notFound: (c?: unknown) => Response;
  /**
   * Hono middleware that sets the context. Add it first.
   *
   * @remarks It replaces `wrap(app.fetch)`. A body that `c.req.json()` cannot parse gives a 400. In
   * an app with no `onError`, it also answers errors as `errorResponse` does.
   */
  readonly hono: HonoMiddleware;
  /** Express middleware that sets the context. Add it again later to restore a lost one. */
  readonly express: Middleware;
  /**
   * Express middleware that answers unknown routes and errors. Add it last.
   *
   * @remarks A status of 400 or more that was set before an unexpected error is kept. If the
   * response has begun, it logs the error and closes the connection.
   */
  readonly expressErrors: [Middleware, ErrorMiddleware];
  /** An `onRequest` hook that sets the context. As a later hook, it restores a lost one. */
  readonly fastify: FastifyHook;
  /** The handler for Fastify's `setErrorHandler`. */
  readonly fastifyErrors: FastifyErrorHandler;
  /**
   * Koa middleware that sets the context and answers unknown routes and errors. Add it first.
   *
   * @remarks Added again later, it only restores a lost context.
   */
  readonly koa: KoaMiddleware;
}

/**
 * Creates middleware that puts each request into the context and turns errors into responses.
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
  const requests = new NodeRequests(settings);
  return {
    wrap(handler) {
      if (typeof handler !== "function") {
        throw refusal("wrap a handler", "expected a function, such as app.fetch", handler);
      }
      return function (this: unknown, request, ...rest) {
        const handle = () => handler.call(this, request, ...rest);
        return handleRequest(request, rest[0], handle, settings) as Promise<Response>;
      };
    },
    errorResponse: (error, c) => errorResponse(error, settings, c),
    notFound: (c) => errorResponse(new NoSuchRoute(), settings, c),
    hono: forHono(settings),
    ...forExpress(requests, settings),
    ...forFastify(requests, settings),
    koa: forKoa(requests, settings),
  };
}
