import { STATUS_CODES } from "node:http";
import { VetoError } from "../../aspects/internal.ts";
import { frameworkStatus, isStatus } from "../../support/errors/mod.ts";
import { isError, isRecord } from "../../support/values.ts";
import { ValidationError } from "../../aspects/validation/internal.ts";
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
  /** The message for the log, if the client gets a shorter one. */
  readonly reason?: string;
  /** The framework made this error, so its headers are kept and only the body is replaced. */
  readonly isFromFramework?: boolean;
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

/** What a server knows about an error, beyond its shape. */
export interface Hints {
  /** The status that the error asks for, which only this server can tell. */
  readonly status?: number;
  /** The status that the response has so far. It is used if the error has none. */
  readonly statusSoFar?: number;
}

export function failureOf(
  error: unknown,
  handlers: readonly ErrorHandler[],
  hints: Hints = {},
): Failure {
  const reply = askHandlers(handlers, error);
  // Whatever the client is told, someone has to see the stack behind a 5xx.
  if (reply) return { ...expected(reply, nameOf(reply)), isExpected: reply.status < 500 };
  if (error instanceof NoSuchRoute) return { ...expected(error), isFromFramework: true };
  if (error instanceof HttpError) return expected(error, nameOf(error));
  if (error instanceof ValidationError && error.expected) {
    const { message, issues, omitted, name } = error;
    return expected(
      { status: 400, message, data: omitted ? { issues, omitted } : { issues } },
      name,
    );
  }
  if (error instanceof VetoError) return expected({ status: 403, message: error.message });
  const known = isError(error) && frameworkFailure(error, hints);
  if (known) return { ...known, isFromFramework: true };
  return isStatus(hints.statusSoFar, 400) ? unexplained(hints.statusSoFar) : internalFailure;
}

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

/** What the errors of frameworks and their body parsers may have. */
interface FrameworkError extends Error {
  readonly status?: unknown;
  readonly expose?: unknown;
  readonly type?: unknown;
  readonly body?: unknown;
  readonly headers?: Failure["headers"];
  readonly getStatus?: unknown;
  readonly getResponse?: () => unknown;
}

function frameworkFailure(error: FrameworkError, hints: Hints): Failure | undefined {
  const status = frameworkStatus(error) ?? hints.status;
  const unreadable = unreadableRequest(error, status);
  if (unreadable || status === undefined) return unreadable;
  const { message, expose } = error;
  const own = typeof error.getResponse === "function" ? error.getResponse() : undefined;
  if (own && !error.getStatus) return honoFailure(own as Response, status, message);
  if (status < 400) return;
  const { headers } = error;
  if (status >= 500) return { ...unexplained(status), headers };
  const shown = expose === false ? "" : message;
  return {
    ...expected({ status, message: shown, data: nestDetails(own) }),
    headers,
    reason: message,
  };
}

/** The messages of these errors quote the input, which may be secret. */
function unreadableRequest(error: FrameworkError, known: number | undefined): Failure | undefined {
  const status = known ?? error.status;
  if (!isStatus(status, 400) || status >= 500) return;
  if (error instanceof URIError) return expected({ status, message: "The URL is malformed" });
  // Koa's parser leaves the body on the error, and no other mark. Others come with a hint.
  const isBareSyntaxError = error instanceof SyntaxError && error.expose === undefined;
  const isBadBody = known
    ? error.type === "entity.parse.failed" || isBareSyntaxError
    : isBareSyntaxError && typeof error.body === "string";
  if (isBadBody) return expected({ status, message: "The request body is malformed" });
}

function honoFailure(response: Response, status: number, message: string): Failure {
  const failure = status < 500 ? expected({ status, message }) : unexplained(status);
  return { ...failure, headers: response.headers, response: status < 400 ? response : undefined };
}

/** What Nest would send beyond a status and a message, such as the list of its ValidationPipe. */
function nestDetails(body: unknown): unknown {
  if (!isRecord(body)) return;
  const details = Object.entries(body).filter(([key, value]) =>
    key !== "statusCode" && !(typeof value === "string" && (key === "message" || key === "error"))
  );
  return details.length ? Object.fromEntries(details) : undefined;
}
