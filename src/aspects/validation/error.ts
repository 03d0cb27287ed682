import { errorWithStatus, type SharedError } from "../../support/errors/mod.ts";

/** One problem with a value. */
export interface ValidationIssue {
  /** The parameter's name, or `"result"`, and then the keys down to the value. */
  readonly path: readonly (string | number)[];
  /** The schema's message, with no secret in it. */
  readonly message: string;
}

/** What a {@link ValidationError} is about. */
export interface ValidationErrorOptions {
  /** Default: `"arguments"`. */
  readonly subject?: "arguments" | "result";
  /** How many further issues there were. Default: 0. */
  readonly omitted?: number;
}

const maxIssuesInMessage = 10;

const ErrorWithStatus: typeof SharedError = /* @__PURE__ */ errorWithStatus(({ expected }) =>
  expected ? 400 : undefined
);

/**
 * Arguments or a result failed their schemas. It contains no input values.
 *
 * @example
 * ```ts
 * import { ValidationError } from "callweave/aspects";
 *
 * const error = new ValidationError([{ path: ["order", "items", 0], message: "Sold out" }]);
 * console.log(error.message); // Sold out (at order.items[0])
 * ```
 */
export class ValidationError extends ErrorWithStatus {
  protected static override readonly "~kind": string = "ValidationError";
  /** Always `"ValidationError"`. */
  override readonly name = "ValidationError" as const;
  /** The issues, in argument order. */
  readonly issues: readonly ValidationIssue[];
  /** The number of issues beyond `maxIssues`. */
  readonly omitted: number;
  /** `"arguments"` or `"result"`. */
  readonly subject: "arguments" | "result";
  /** `true` for invalid arguments. */
  readonly expected: boolean;
  /** 400 for invalid arguments. */
  declare readonly status: number | undefined;

  /** The message is made from the issues. */
  constructor(issues: readonly ValidationIssue[], options: ValidationErrorOptions = {}) {
    const { subject = "arguments", omitted = 0 } = options;
    const shown = issues.slice(0, maxIssuesInMessage).map(describe);
    const more = issues.length - shown.length + omitted;
    super([...shown, ...more ? [`and ${more} more`] : []].join("; "));
    this.issues = issues;
    this.omitted = omitted;
    this.subject = subject;
    this.expected = subject === "arguments";
  }
}

// The path comes last, because a log would take "password: 8 or more" for a password.
function describe({ path, message }: ValidationIssue): string {
  const steps = path.map((key, index) => {
    const isWord = typeof key === "string" && /^[\p{L}\p{N}_$*-]+$/u.test(key);
    return isWord ? `${index ? "." : ""}${key}` : `[${JSON.stringify(key)}]`;
  });
  return steps.length ? `${message} (at ${steps.join("")})` : message;
}
