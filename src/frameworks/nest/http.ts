// Puts each request into the context, and answers callweave's errors in Nest's own format.
import {
  type ArgumentsHost,
  Catch,
  type ExceptionFilter,
  HttpException,
  Logger,
} from "@nestjs/common";
import { BaseExceptionFilter, type HttpAdapterHost } from "@nestjs/core";
import { describeError } from "../../support/errors/mod.ts";
import { snapshot } from "../../support/snapshot/mod.ts";
import { VetoError } from "../../aspects/internal.ts";
import { failureOf, phraseOf } from "../http/internal.ts";
import { createHttp, type Http, HttpError, type HttpOptions } from "../http/mod.ts";
import { ValidationError } from "../../aspects/validation/internal.ts";
import { whenServed } from "./container.ts";

type Args = Parameters<Http["express"]>;

/** A module's middleware would come after the body parser, and only under the global prefix. */
export function enterRequests(host: HttpAdapterHost, options: HttpOptions | undefined): void {
  const { express: enter } = createHttp(options);
  whenServed(host, () => {
    const adapter = host.httpAdapter;
    // Fastify takes middleware through a plugin, whose hook would come before one that is added now.
    const lacksMiddleware = adapter.getType() === "fastify" && !adapter.getInstance().use;
    if (!lacksMiddleware) return void adapter.use(enter);
    adapter.getInstance().addHook(
      "onRequest",
      (request: { raw: Args[0] }, reply: { raw: Args[1] }, done: Args[2]) =>
        enter(request.raw, reply.raw, done),
    );
  });
}

export function createErrorFilter(adapterHost: HttpAdapterHost): ExceptionFilter {
  class CallweaveErrorFilter {
    catch(error: Error, host: ArgumentsHost): void {
      // With no result from a filter, GraphQL and microservices go on to their own handling.
      if (host.getType() !== "http") return;
      const { status, code, message, data, headers = {} } = failureOf(error, []);
      if (status >= 500) {
        // Nest would print every field of the error itself, and a cause may hold a request's secrets.
        const stack = describeError(error);
        new Logger("ExceptionsHandler").error(snapshot(error.message), stack);
      }
      const details = error instanceof HttpError ? { code, data } : data as object | undefined;
      const body = { statusCode: status, error: phraseOf(status), message, ...details };

      const reply = host.switchToHttp().getResponse();
      const response = reply.raw ?? reply;
      for (const [name, value] of Object.entries(headers)) {
        if (!response.headersSent) response.setHeader(name, value);
      }
      new BaseExceptionFilter(adapterHost.httpAdapter).catch(new HttpException(body, status), host);
    }
  }
  Catch(ValidationError, VetoError, HttpError)(CallweaveErrorFilter);
  return new CallweaveErrorFilter();
}
