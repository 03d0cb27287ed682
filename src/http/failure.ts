import { STATUS_CODES } from "node:http";
import { ValidationError, VetoError } from "../aspects/mod.ts";
import { askHandlers, type ErrorHandler } from "./error-handler.ts";
import { type ErrorReply, HttpError } from "./http-error.ts";

/** How an error is answered and logged. */
export interface Failure {
  readonly status: number;
  readonly code: number;
  readonly message: string;
  /** Names the kind of problem, where it is more than the status says. */
  readonly name?: string;
  readonly data?: unknown;
  readonly headers?: ErrorReply["headers"] | Headers;
  readonly isExpected: boolean;
}

export const internalFailure: Failure = {
  status: 500,
  code: -1,
  message: "Internal server error",
  isExpected: false,
};

export const phraseOf = (status: number): string => STATUS_CODES[status] ?? "Error";

export function failureOf(error: unknown, handlers: readonly ErrorHandler[]): Failure {
  const reply = askHandlers(handlers, error);
  // Whatever the client is told, someone has to see the stack behind a 5xx.
  if (reply) return { ...expected(reply, nameOf(reply)), isExpected: reply.status < 500 };
  if (error instanceof HttpError) return expected(error, nameOf(error));
  if (error instanceof ValidationError && error.expected) {
    const { message, issues, omitted, name } = error;
    return expected(
      { status: 400, message, data: omitted ? { issues, omitted } : { issues } },
      name,
    );
  }
  if (error instanceof VetoError) return expected({ status: 403, message: error.message });
  return (error instanceof Error && frameworkFailure(error)) || internalFailure;
}

const nameOf = (reply: ErrorReply) =>
  reply instanceof HttpError && reply.name !== "HttpError" ? reply.name : undefined;

function expected(
  { status, code = status, message, data, headers }: ErrorReply,
  name?: string,
): Failure {
  return {
    status,
    code,
    message: message || phraseOf(status),
    name,
    data,
    headers,
    isExpected: true,
  };
}

/** What Hono's HTTPException and the errors of Express's `http-errors` have. */
interface FrameworkError extends Error {
  readonly status?: unknown;
  readonly expose?: unknown;
  readonly type?: unknown;
  readonly headers?: ErrorReply["headers"];
  readonly getResponse?: () => Response;
}

/** A `status` alone proves nothing: the error of an API client has that of another server. */
function frameworkFailure(error: FrameworkError): Failure | undefined {
  const { status, message } = error;
  if (typeof status !== "number" || !Number.isInteger(status) || status < 300 || status > 599) {
    return;
  }
  if (typeof error.getResponse === "function") {
    if (status >= 500) return { ...internalFailure, status };
    return { ...expected({ status, message }), headers: error.getResponse().headers };
  }
  if (status < 400 || status >= 500) return;
  // These two quote the input, which may hold a secret.
  if (error instanceof URIError) return expected({ status, message: "The URL is malformed" });
  if (error.expose !== true) return;
  if (error.type === "entity.parse.failed") {
    return expected({ status, message: "The request body is malformed" });
  }
  return expected({ status, message, headers: error.headers });
}
