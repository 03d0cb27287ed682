/**
 * Request context and uniform error responses for Deno.serve, Bun.serve, Hono, Express, Fastify,
 * Koa and Next.js.
 *
 * @module
 */
export { createHttp, type Http } from "./create-http.ts";
export type { HttpOptions, IncomingRequest } from "./options.ts";
export { defineErrors, type ErrorDefinition, type ErrorReply, HttpError } from "./errors.ts";
export { type ErrorHandler, errorHandler } from "./error-handler.ts";
export { type Envelope, success } from "./envelope.ts";
export { readJson, type ReadJsonOptions } from "./read-json.ts";
