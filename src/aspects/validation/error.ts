import { errorWithStatus, type SharedError } from "../../support/errors/mod.ts";

/** One thing that is wrong with a value. */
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
 * Arguments or a result did not pass their schemas. It holds no input value and no `cause`.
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
  /** Every issue, in the order of the arguments. */
  readonly issues: readonly ValidationIssue[];
  /** How many issues went over `maxIssues`. */
  readonly omitted: number;
  /** Whether the caller or the method is at fault. */
  readonly subject: "arguments" | "result";
  /** True for bad arguments. A bad result is a fault of the program. */
  readonly expected: boolean;
  /** 400 for bad arguments, which Express, Fastify and Koa answer with. A bad result has none. */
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
