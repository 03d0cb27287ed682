/**
 * Puts the request into the context of every call, and gives every answer one shape, on Deno.serve,
 * Bun.serve, Hono and Express.
 *
 * @module
 */
export { createHttp, type Http } from "./create-http.ts";
export type { HttpOptions } from "./options.ts";
export type { IncomingRequest } from "./request-context.ts";
export { defineErrors, type ErrorDefinition } from "./catalogue.ts";
export { type ErrorReply, HttpError } from "./http-error.ts";
export { type ErrorHandler, errorHandler } from "./error-handler.ts";
export { type Envelope, success } from "./envelope.ts";
export { readJson, type ReadJsonOptions } from "./read-json.ts";
