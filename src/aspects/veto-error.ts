import { errorWithStatus, type SharedError } from "../support/errors/mod.ts";

const ErrorWithStatus: typeof SharedError = /* @__PURE__ */ errorWithStatus(() => 403);

/**
 * An interceptor refused a call. Throw one yourself to send the client a reason.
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
  /** `true`, so it is logged without a stack. */
  readonly expected = true as const;
  /** 403. */
  declare readonly status: number;
}
