import type * as v from "valibot";
import { SharedError } from "../../support/errors/mod.ts";
import { check } from "../../support/options/mod.ts";

/** What a {@link MailError} knows. */
type Details = Partial<Omit<MailError, keyof Error>> & { cause?: unknown };

/**
 * A mail did not reach all its recipients. The error never contains the subject, body or
 * credentials.
 *
 * @example
 * ```ts
 * import { createMailer, MailError } from "callweave/mail";
 *
 * const transport = { sendMail: () => Promise.reject(new Error("down")) };
 * const mailer = createMailer({ transport, from: "shop@example.com", maxAttempts: 1 });
 * await mailer.send({ to: "ada@example.com", subject: "Hello" }).catch((error) => {
 *   if (error instanceof MailError) console.log(error.rejected); // ["ada@example.com"]
 * });
 * ```
 */
export class MailError extends SharedError {
  protected static override readonly "~kind": string = "MailError";
  /** Always `"MailError"`. */
  override readonly name = "MailError";
  /** Whether a retry would fail again or send duplicates. */
  readonly permanent: boolean;
  /** The transport's code, `"EQUEUEFULL"`, or `"EADDRESS"` for a malformed address. */
  readonly code: string | undefined;
  /** The SMTP reply code. */
  readonly responseCode: number | undefined;
  /** The Message-ID. */
  readonly messageId: string | undefined;
  /** The recipients who got the mail. */
  readonly accepted: readonly string[];
  /**
   * Those who did not.
   *
   * @remarks A malformed recipient is listed as given, or by its position if it was not a string.
   */
  readonly rejected: readonly string[];
  /**
   * How often it was tried.
   *
   * @remarks Sending to the recipients in several groups counts once.
   */
  readonly attempts: number;
  /** For a digest, its number of events. */
  readonly count: number | undefined;

  constructor(message: string, details: Details = {}) {
    super(message, details);
    this.permanent = details.permanent ?? false;
    this.code = details.code;
    this.responseCode = details.responseCode;
    this.messageId = details.messageId;
    this.accepted = details.accepted ?? [];
    this.rejected = details.rejected ?? [];
    this.attempts = details.attempts ?? 0;
    this.count = details.count;
  }
}

/** Throws for a mail that no retry can mend. */
export function refuse(reason: string, Kind: ErrorConstructor = TypeError): never {
  throw Object.assign(new Kind(`Cannot send the mail: ${reason}`), { permanent: true });
}

/** Reads the part of a mail that is called `name`, or throws as `refuse` does. */
export function checkPart<Schema extends v.GenericSchema>(
  name: string,
  schema: Schema,
  value: unknown,
): v.InferOutput<Schema> {
  return check("send the mail", schema, value, { name, fields: { permanent: true } });
}

export function refuseHtml(reason: string): never {
  throw Object.assign(new TypeError(`Cannot build the HTML: ${reason}`), { permanent: true });
}
