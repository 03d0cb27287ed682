import * as v from "valibot";
import type { Aspect } from "../../core/mod.ts";
import { cut, type MaskedCall, printable, secretScope } from "../../support/snapshot/internal.ts";
import { isMarkedExpected, SharedError } from "../../support/errors/mod.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import { partsOfError, showCall } from "./format.ts";
import { checkOptions, orders, type TraceOptions } from "./options.ts";
import { frameAdvice } from "./frame-advice.ts";

const maxReasonLength = 1000;

/** The options of `boundaryErrors`. */
export interface BoundaryErrorsOptions extends TraceOptions {
  /** Default: methods whose name does not start with `_`. */
  readonly pointcut?: TraceOptions["pointcut"];
  /**
   * Selects errors to leave unwrapped. Default: those with `expected: true`, and web frameworks'
   * 4xx errors.
   */
  readonly isExpected?: (error: unknown) => boolean;
}

/** The failure of a public method. `cause` is the original error. */
export class BoundaryError extends SharedError {
  protected static override readonly "~kind": string = "BoundaryError";
  /** The outermost call's `name`, `method` and masked `args`. */
  readonly call: {
    readonly name: string;
    readonly method: string;
    readonly args: Record<string, Json>;
  };

  /** `reason` ends the message. */
  constructor(call: BoundaryError["call"], reason: string, options?: { cause?: unknown }) {
    super(`${showCall(call)} failed: ${printable(cut(reason, maxReasonLength))}`, options);
    this.call = call;
    // The stack starts with the name, so it is taken again once that is set.
    Object.defineProperty(this, "name", {
      value: "BoundaryError",
      writable: true,
      configurable: true,
    });
    Error.captureStackTrace(this, BoundaryError);
  }
}

/** Every boundary shares it, so that one inside another adds no second wrapper. */
const key = "boundary";

/**
 * An aspect that wraps a failure in a {@link BoundaryError} at the outermost selected call. Inner
 * calls see the original error.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { boundaryErrors } from "callweave/trace";
 *
 * const settings = aspect({ load: async (text: string) => JSON.parse(text) }, {
 *   name: "Settings",
 *   use: [boundaryErrors()],
 * });
 * await settings.load("{").catch((error) => {
 *   console.log(error.message); // Settings.load(text: "{") failed: …
 *   console.log(error.cause.name); // SyntaxError
 * });
 * ```
 */
export function boundaryErrors(options: BoundaryErrorsOptions = {}): Aspect {
  const masking = checkOptions("report boundary errors", options, {
    isExpected: v.optional(v.function()),
  });
  const { pointcut = { not: "_*" }, order = orders.boundary, isExpected = isMarkedExpected } =
    options;
  return {
    name: "boundaryErrors",
    pointcut,
    order,
    asyncScope: secretScope(masking.settings),
    ...frameAdvice<{ name: string; method: string; values: MaskedCall }>({
      key,
      open: (call, frame) => ({
        name: call.name,
        method: String(call.method),
        values: frame.capture(call, masking),
      }),
      end({ name, method, values }, outcome, frame) {
        if (outcome.ok) return;
        // At every level, so that the outermost call learns the secrets which the error repeats.
        const shown = frame.outcome(key, values, outcome.error, "error");
        if (frame.callerData(key) || isExpected(outcome.error)) return;
        const call = { name, method, args: structuredClone(values.args) };
        throw new BoundaryError(call, partsOfError(shown).message, { cause: outcome.error });
      },
    }),
  };
}
