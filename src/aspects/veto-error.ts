import { errorWithStatus, type SharedError } from "../support/errors/mod.ts";

const ErrorWithStatus: typeof SharedError = /* @__PURE__ */ errorWithStatus(() => 403);

/**
 * An interceptor's `preHandle` refused a call. Throw one yourself to give a reason, which a server
 * sends to its client.
 *
 * @example
 * ```ts
 * import { interceptor, VetoError } from "callweave/aspects";
 *
 * const closed = interceptor({
 *   preHandle() {
 *     throw new VetoError("The shop is closed");
 *   },
 * });
 * ```
 */
export class VetoError extends ErrorWithStatus {
  protected static override readonly "~kind": string = "VetoError";
  /** Always `"VetoError"`. */
  override readonly name = "VetoError" as const;
  /** A refusal is part of normal work, so it is logged with no stack. */
  readonly expected = true as const;
  /** 403, which Express, Fastify and Koa answer with. */
  declare readonly status: number;
}
