import { initTRPC, type TRPC_ERROR_CODE_KEY, TRPCError } from "@trpc/server";
import type { Http } from "callweave/http";

const codes: Record<number, TRPC_ERROR_CODE_KEY> = {
  401: "UNAUTHORIZED",
  402: "PAYMENT_REQUIRED",
  403: "FORBIDDEN",
  404: "NOT_FOUND",
  409: "CONFLICT",
  413: "PAYLOAD_TOO_LARGE",
  422: "UNPROCESSABLE_CONTENT",
  429: "TOO_MANY_REQUESTS",
  503: "SERVICE_UNAVAILABLE",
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
      const { status } = response;
      const code = codes[status] ?? (status < 500 ? "BAD_REQUEST" : "INTERNAL_SERVER_ERROR");
      const body = await response.json();
      throw new TRPCError({ code, message: body.msg ?? body.detail, cause });
    }),
  };
}
