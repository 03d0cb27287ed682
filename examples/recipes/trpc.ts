import { initTRPC, type TRPC_ERROR_CODE_KEY, TRPCError } from "@trpc/server";
import type { Http } from "callweave/http";

const codes: Record<number, TRPC_ERROR_CODE_KEY> = {
  400: "BAD_REQUEST",
  401: "UNAUTHORIZED",
  403: "FORBIDDEN",
  404: "NOT_FOUND",
  409: "CONFLICT",
  429: "TOO_MANY_REQUESTS",
};

/** tRPC, with a `procedure` that answers callweave's errors and keeps a fault's message to the log. */
export function createTrpc(http: Http) {
  const { router, procedure } = initTRPC.create();
  return {
    router,
    procedure: procedure.use(async ({ next }) => {
      const result = await next();
      if (result.ok || result.error.code !== "INTERNAL_SERVER_ERROR") return result;
      const cause = result.error.cause ?? result.error;
      const response = http.errorResponse(cause);
      const code = codes[response.status] ?? "INTERNAL_SERVER_ERROR";
      throw new TRPCError({ code, message: (await response.json()).msg, cause });
    }),
  };
}
