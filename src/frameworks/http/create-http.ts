import { refusal } from "../../support/options/mod.ts";
import { type ErrorMiddleware, forExpress, type Middleware } from "./express.ts";
import { NoSuchRoute } from "./failure.ts";
import { type FastifyErrorHandler, type FastifyHook, forFastify } from "./fastify.ts";
import { errorResponse, forHono, handleRequest, type HonoMiddleware } from "./fetch.ts";
import { forKoa, type KoaMiddleware } from "./koa.ts";
import { NodeRequests } from "./node-requests.ts";
import { type HttpOptions, settingsFor } from "./options.ts";

/** What `createHttp` gives. Its functions need no `this`. */
export interface Http {
  /**
   * Runs a handler in the context of its request, and answers what it throws. Pass on the server's
   * second argument, since the client's address comes from there.
   *
   * The response only gains the request id. A streamed body is made in the request's context, and a
   * WebSocket upgrade passes through.
   */
  readonly wrap: <Rest extends unknown[], Answer extends Response | undefined>(
    handler: (request: Request, ...rest: Rest) => Answer | PromiseLike<Answer>,
  ) => (request: Request, ...rest: Rest) => Promise<Answer | Response>;
  /**
   * Logs an error and gives its response. For Hono's `app.onError`, whose `c` gives the headers set
   * so far. What Next.js throws for `redirect()` or `notFound()` is thrown on.
   *
   * On every server, the status and headers of a framework's error are kept, and so are the headers
   * and cookies that the app has set, but for those that describe another body. `ETag`,
   * `Last-Modified`, `Content-Disposition` and caching headers are dropped too, unless the error
   * is the framework's. A framework's 5xx keeps its status, and is a fault like any other.
   */
  readonly errorResponse: (error: unknown, c?: unknown) => Response;
  /** The response for an unknown route. For Hono's `app.notFound` and Fastify's `setNotFoundHandler`. */
  readonly notFound: (c?: unknown) => Response;
  /**
   * Hono middleware that goes first, and sets the context in place of `wrap(app.fetch)`. With it,
   * a body that `c.req.json()` cannot parse gives a 400. In an app with no `onError`, it also answers
   * errors as `errorResponse` does.
   */
  readonly hono: HonoMiddleware;
  /** Express middleware that sets the context. Used again later, it brings a lost context back. */
  readonly express: Middleware;
  /**
   * Express middleware that goes last, and answers unknown routes and errors. A status of 400 or
   * more that was set before a fault stands. Once the response has begun, it logs the error and
   * closes the connection.
   */
  readonly expressErrors: [Middleware, ErrorMiddleware];
  /** Fastify's `onRequest` hook that sets the context. As a later hook, it brings a lost context back. */
  readonly fastify: FastifyHook;
  /** For Fastify's `setErrorHandler`. It answers as `expressErrors` does. */
  readonly fastifyErrors: FastifyErrorHandler;
  /**
   * Koa middleware that goes first, sets the context, and answers unknown routes and errors. Used
   * again later, it only brings a lost context back.
   */
  readonly koa: KoaMiddleware;
}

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
