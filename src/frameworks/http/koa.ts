import { isError } from "../../support/values.ts";
import { answer } from "./answer.ts";
import { NoSuchRoute } from "./failure.ts";
import { prepareError } from "./node-errors.ts";
import type { NodeRequest, NodeRequests, NodeResponse } from "./node-requests.ts";
import type { Settings } from "./options.ts";
import { readInContext } from "./streamed-body.ts";

/** What is needed of Koa's `ctx`. */
interface KoaContext {
  readonly app: {
    readonly onerror: unknown;
    listeners(event: "error"): unknown[];
    emit(event: "error", error: Error, ctx: unknown): unknown;
  };
  readonly req: NodeRequest;
  readonly res: NodeResponse;
  readonly response: object;
  status: number;
  body: unknown;
  respond?: boolean | undefined;
}

export type KoaMiddleware = (ctx: KoaContext, next: () => Promise<unknown>) => Promise<void>;

export function forKoa(requests: NodeRequests, settings: Settings): KoaMiddleware {
  function sendError(error: unknown, ctx: KoaContext): void {
    const rendered = answer(error, settings);
    ctx.respond = prepareError(rendered, ctx.req, ctx.res);
    if (ctx.respond) {
      ctx.status = rendered.failure.status;
      ctx.body = rendered.body;
    }
    // Error trackers listen here. Koa's own listener would print the error again, unmasked.
    const { app } = ctx;
    const isHeard = app.listeners("error").some((listener) => listener !== app.onerror);
    if (isHeard && !rendered.failure.isExpected && isError(error)) app.emit("error", error, ctx);
  }

  async function handle(ctx: KoaContext, refusal: unknown, next: () => unknown): Promise<void> {
    try {
      if (refusal) throw refusal;
      await next();
      if (isUnanswered(ctx)) throw new NoSuchRoute();
      // Koa reads it once all middleware has returned.
      readInContext(ctx.body);
    } catch (error) {
      sendError(error, ctx);
    }
  }

  return (ctx, next) =>
    new Promise((resolve, reject) => {
      // Only the first use answers, so that the middleware in between still sees every error.
      const isFirst = !requests.has(ctx.req);
      requests.admit(ctx.req, ctx.res, ctx, (refusal) => {
        if (isFirst) resolve(handle(ctx, refusal, next));
        else if (refusal) reject(refusal);
        else resolve(next() as Promise<void>);
      });
    });
}

/** Koa starts with 404, and notes when the app sets a status or a body. */
function isUnanswered({ status, respond, res, response }: KoaContext): boolean {
  const isSet = (response as { _explicitStatus?: boolean })._explicitStatus;
  return status === 404 && !isSet && respond !== false && !res.headersSent;
}
