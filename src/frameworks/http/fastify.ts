import { Buffer } from "node:buffer";
import { isError } from "../../support/values.ts";
import { isStatus } from "../../support/errors/mod.ts";
import { answer } from "./answer.ts";
import { prepareError } from "./node-errors.ts";
import type { NodeRequest, NodeRequests, NodeResponse } from "./node-requests.ts";
import type { Settings } from "./options.ts";

/** What is needed of Fastify's `request`. */
interface FastifyRequest {
  readonly raw: NodeRequest;
}

/** What is needed of Fastify's `reply`. */
interface FastifyReply {
  readonly raw: NodeResponse;
  readonly statusCode: number;
  code(status: number): unknown;
  getHeader(name: string): unknown;
  header(name: string, value: unknown): unknown;
  removeHeader(name: string): unknown;
  send(payload: unknown): unknown;
}

export type FastifyHook = (
  request: FastifyRequest,
  reply: Pick<FastifyReply, "raw">,
  done: (error?: Error) => void,
) => void;
export type FastifyErrorHandler = (
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
) => void;

export function forFastify(
  requests: NodeRequests,
  settings: Settings,
): { fastify: FastifyHook; fastifyErrors: FastifyErrorHandler } {
  return {
    fastify: (request, reply, done) => requests.admit(request.raw, reply.raw, request, done),
    fastifyErrors: (error, request, reply) =>
      requests.enter(request.raw, reply.raw, () => sendError(error, request, reply, settings)),
  };
}

function sendError(
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
  settings: Settings,
): void {
  const rendered = answer(error, settings, {
    status: bareStatus(error),
    statusSoFar: reply.statusCode,
  });
  const isInTime = prepareError(rendered, request.raw, reply.raw, {
    getHeader: (name) => reply.getHeader(name),
    setHeader: (name, value) => reply.header(name, value),
    removeHeader: (name) => (reply.removeHeader(name), reply.raw.removeHeader(name)),
  });
  if (!isInTime) return;
  reply.code(rendered.failure.status);
  // Bytes, since Fastify would give a string to a serializer of the reply's.
  reply.send(Buffer.from(rendered.body));
}

/**
 * Fastify's plugins, such as the rate limiter, refuse with a plain error and a `statusCode`. An API
 * client's error differs from those: it has a class of its own, or more fields.
 */
function bareStatus(error: unknown): number | undefined {
  if (!isError(error) || Object.keys(error).join() !== "statusCode") return;
  const { constructor, statusCode } = error as Error & { statusCode?: unknown };
  const isPlain = constructor === Error || constructor === SyntaxError;
  return isPlain && isStatus(statusCode, 400) ? statusCode : undefined;
}
