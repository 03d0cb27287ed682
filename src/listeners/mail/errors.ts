import type * as v from "valibot";
import { SharedError } from "../../support/errors/mod.ts";
import { check } from "../../support/options/mod.ts";

/** What a {@link MailError} knows. */
type Details = Partial<Omit<MailError, keyof Error>> & { cause?: unknown };

/**
 * A mail did not reach all of its recipients. The error holds neither the subject, nor the body,
 * nor the transport's credentials.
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
  override readonly name = "MailError";
  /** Sending it again would be refused again, or would repeat it for those who have it. */
  readonly permanent: boolean;
  /** The transport's code, such as `"ESOCKET"`, or our `"EQUEUEFULL"` or `"EADDRESS"` (malformed). */
  readonly code: string | undefined;
  /** The SMTP reply code, such as 550. */
  readonly responseCode: number | undefined;
  /** The mail's Message-ID. */
  readonly messageId: string | undefined;
  /** Those who have the mail. */
  readonly accepted: readonly string[];
  /** Those who do not. A malformed one is listed as given, or by its place if it was no text. */
  readonly rejected: readonly string[];
  /** How often the mail was tried. Sending it to its recipients in parts counts once. */
  readonly attempts: number;
  /** For a digest, the number of events that it stood for. */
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
