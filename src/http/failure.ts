import { STATUS_CODES } from "node:http";
import { VetoError } from "../aspects/internal.ts";
import { ValidationError } from "../validation/internal.ts";
import { askHandlers, type ErrorHandler } from "./error-handler.ts";
import { type ErrorReply, HttpError } from "./errors.ts";

/** How an error is answered and logged. */
export interface Failure {
  readonly status: number;
  readonly code: number;
  readonly message: string;
  /** Names the kind of problem, where it is more than the status says. */
  readonly name?: string;
  readonly data?: unknown;
  readonly headers?: Readonly<Record<string, unknown>> | Headers;
  readonly isExpected: boolean;
  /** What to log of an expected error, where the client is told less. */
  readonly reason?: string;
  /** The framework has an answer of its own for this, of which only the body is replaced. */
  readonly isFrameworks?: boolean;
  /** Hono's HTTPException is also thrown to redirect, or to answer early. This is sent whole. */
  readonly response?: Response;
}

export class NoSuchRoute extends HttpError {
  constructor() {
    super({ status: 404, message: "There is no such route" });
  }
}

export const internalFailure: Failure = {
  status: 500,
  code: -1,
  message: "Internal server error",
  isExpected: false,
};

export const phraseOf = (status: number): string => STATUS_CODES[status] ?? "Error";

/** `statusSoFar` is that of Express's `res`, which stands if the error has none. */
export function failureOf(
  error: unknown,
  handlers: readonly ErrorHandler[],
  statusSoFar?: number,
): Failure {
  const reply = askHandlers(handlers, error);
  // Whatever the client is told, someone has to see the stack behind a 5xx.
  if (reply) return { ...expected(reply, nameOf(reply)), isExpected: reply.status < 500 };
  if (error instanceof NoSuchRoute) return { ...expected(error), isFrameworks: true };
  if (error instanceof HttpError) return expected(error, nameOf(error));
  if (error instanceof ValidationError && error.expected) {
    const { message, issues, omitted, name } = error;
    return expected(
      { status: 400, message, data: omitted ? { issues, omitted } : { issues } },
      name,
    );
  }
  if (error instanceof VetoError) return expected({ status: 403, message: error.message });
  const known = error instanceof Error && frameworkFailure(error);
  if (known) return { ...known, isFrameworks: true };
  return isStatus(statusSoFar, 400) ? unexplained(statusSoFar) : internalFailure;
}

const isStatus = (status: unknown, least: number): status is number =>
  typeof status === "number" && Number.isInteger(status) && status >= least && status <= 599;

/** Tells the client only the status, and the log everything. */
function unexplained(status: number): Failure {
  return status < 500
    ? { status, code: status, message: phraseOf(status), isExpected: false }
    : { ...internalFailure, status };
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
  readonly headers?: Failure["headers"];
  readonly getResponse?: () => Response;
}

/** A `status` alone proves nothing: the error of an API client has that of another server. */
function frameworkFailure(error: FrameworkError): Failure | undefined {
  const { status, message, expose } = error;
  if (typeof error.getResponse === "function" && isStatus(status, 200)) {
    const response = error.getResponse();
    const failure = status < 500 ? expected({ status, message }) : unexplained(status);
    return { ...failure, headers: response.headers, response: status < 400 ? response : undefined };
  }
  if (!isStatus(status, 400)) return;
  // The messages of this and of a body that cannot be parsed quote the input, which may be secret.
  if (error instanceof URIError && status < 500) {
    return expected({ status, message: "The URL is malformed" });
  }
  if (typeof expose !== "boolean") return;
  const { headers } = error;
  if (status >= 500) return { ...unexplained(status), headers };
  if (error.type === "entity.parse.failed") {
    return expected({ status, message: "The request body is malformed" });
  }
  return { ...expected({ status, message: expose ? message : "" }), headers, reason: message };
}
