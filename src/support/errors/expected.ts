// Frameworks' errors are known by shape, since none of the frameworks may be loaded here.
import { isError } from "../values.ts";

/** What the errors of the frameworks have between them. */
interface FrameworkError extends Error {
  readonly status?: unknown;
  readonly statusCode?: unknown;
  readonly expose?: unknown;
  readonly getResponse?: unknown;
  readonly validationContext?: unknown;
  readonly code?: unknown;
  readonly digest?: unknown;
}

const trpcStatuses: Readonly<Record<string, number>> = {
  PARSE_ERROR: 400,
  BAD_REQUEST: 400,
  UNAUTHORIZED: 401,
  PAYMENT_REQUIRED: 402,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  METHOD_NOT_SUPPORTED: 405,
  TIMEOUT: 408,
  CONFLICT: 409,
  PRECONDITION_FAILED: 412,
  PAYLOAD_TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  UNPROCESSABLE_CONTENT: 422,
  PRECONDITION_REQUIRED: 428,
  TOO_MANY_REQUESTS: 429,
  CLIENT_CLOSED_REQUEST: 499,
  NOT_IMPLEMENTED: 501,
  BAD_GATEWAY: 502,
  SERVICE_UNAVAILABLE: 503,
  GATEWAY_TIMEOUT: 504,
};

const nextDigests =
  /^(?:NEXT_(?:REDIRECT|NOT_FOUND|HTTP_ERROR_FALLBACK|PRERENDER_INTERRUPTED)|DYNAMIC_SERVER_USAGE|HANGING_PROMISE_REJECTION|BAILOUT_TO_CLIENT_SIDE_RENDERING)(?:;|$)/;

/**
 * Whether `error` is part of normal work, such as bad input, and not a fault. Its own `expected`
 * decides. Without one, it is expected if a framework throws it to refuse or redirect a request.
 */
export function isMarkedExpected(error: unknown): boolean {
  const expected = (error as { expected?: unknown } | undefined)?.expected;
  if (typeof expected === "boolean") return expected;
  return (frameworkStatus(error) ?? 500) < 500 || isNextSignal(error);
}

/** Whether `error` is no failure at all, but a framework's way to leave a handler. */
export function isControlFlow(error: unknown): boolean {
  return (frameworkStatus(error) ?? 500) < 400 || isNextSignal(error);
}

/** Whether it was thrown to redirect the request, which means that the work has succeeded. */
export function isRedirect(thrown: unknown): boolean {
  const { digest, status, location } = Object(thrown);
  if (isNextSignal(thrown)) return digest.startsWith("NEXT_REDIRECT");
  // React Router throws a Response, and SvelteKit an object that is no error.
  const isBare = thrown instanceof Response || (!isError(thrown) && typeof location === "string");
  const asked = isBare ? status : frameworkStatus(thrown);
  return isStatus(asked, 300) && asked < 400;
}

/** Whether Next.js threw it to catch it again, as for `redirect()` and `notFound()`. */
export function isNextSignal(error: unknown): boolean {
  const digest = isError(error) && (error as FrameworkError).digest;
  return typeof digest === "string" && nextDigests.test(digest);
}

/** The status that a framework's own error asks for. */
export function frameworkStatus(error: unknown): number | undefined {
  const status = isError(error) && statusByShape(error);
  return isStatus(status, 200) ? status : undefined;
}

export function isStatus(status: unknown, least: number): status is number {
  return typeof status === "number" && Number.isInteger(status) && status >= least && status <= 599;
}

/**
 * A status alone proves nothing: the error of an API client has that of another server. So does a
 * `code` such as `FST_ERR_VALIDATION`, which clients copy from the answer.
 */
function statusByShape(error: FrameworkError): unknown {
  // Hono's HTTPException and Nest's HttpException.
  if (typeof error.getResponse === "function") return error.status;
  // `http-errors`, which Express and Koa use.
  if (typeof error.expose === "boolean") return error.status;
  if (error.name === "TRPCError") return trpcStatuses[error.code as string];
  // Fastify's schema errors are plain ones.
  const isFastifys = error.name === "FastifyError" || typeof error.validationContext === "string";
  return isFastifys ? error.statusCode : undefined;
}
