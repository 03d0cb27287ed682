import type { Html } from "./html.ts";

/**
 * One mailbox: `"ada@example.com"`, `"Ada <ada@example.com>"` or `{ name, address }`. Use the last
 * form for names that users typed. Lists and line breaks are refused.
 *
 * @remarks So a user's text cannot add a recipient or a header. Groups, quoted local parts and IP
 * addresses as the domain are refused too. A name is cut at 200 characters. An address may be in
 * any script, up to 254 bytes: `ada@bücher.example` is sent as punycode, while `zoë@example.com`
 * needs a server with SMTPUTF8.
 */
export type Address = string | { readonly name?: string; readonly address: string };

/** A file to send. It is never read from a path or URL. */
export interface Attachment {
  /** The name that the reader sees. */
  readonly filename: string;
  /** Bytes, or text that is sent as UTF-8. */
  readonly content: string | Uint8Array;
  /** Default: guessed from `filename`. */
  readonly contentType?: string;
  /** The id by which the HTML shows it: `<img src="cid:logo">`. */
  readonly cid?: string;
}

/**
 * A mail. It needs a recipient, and a subject or a body. Unknown fields are refused.
 *
 * @remarks That includes nodemailer's `envelope` and `raw`, so that data cannot make a mail read a
 * file or fetch a URL.
 */
export interface Mail {
  /**
   * One {@link Address} or up to 1,000. If one is malformed, the others get the mail and a
   * `MailError` reports it.
   */
  readonly to?: Address | readonly Address[];
  /** As `to`, for copies. */
  readonly cc?: Address | readonly Address[];
  /**
   * As `to`, for hidden copies.
   *
   * @remarks List a transport's default recipients here if they must get a copy. Otherwise they
   * miss a mail that has a `returnPath`, or whose recipients were reduced before the first
   * delivery.
   */
  readonly bcc?: Address | readonly Address[];
  /** Default: the mailer's `from`. */
  readonly from?: Address;
  /** Where replies go. */
  readonly replyTo?: Address | readonly Address[];
  /** Where bounces go. Default: `from`. */
  readonly returnPath?: Address;
  /**
   * One line, cut at 500 characters.
   *
   * @remarks Line breaks become spaces.
   */
  readonly subject?: string;
  /** The plain-text body. Default: derived from `html`. */
  readonly text?: string;
  /** The HTML body, from {@link html} or {@link trustedHtml}. A string is refused. */
  readonly html?: Html;
  /** Up to 100 files. */
  readonly attachments?: readonly Attachment[];
  /**
   * Up to 100 extra headers of 900 characters each. Address, subject, date, id and MIME headers are
   * refused.
   *
   * @remarks Line breaks become spaces.
   */
  readonly headers?: Readonly<Record<string, string | undefined>>;
}

/** What `mailer.send` resolves with. */
export interface SentMail {
  /** The Message-ID header, with its angle brackets. */
  readonly messageId: string;
  /** Every recipient's address. */
  readonly accepted: readonly string[];
}

/** A checked address. `name` may be empty. */
export interface Mailbox {
  name: string;
  address: string;
}

/** An entry of `to`, `cc` or `bcc` that is not one address. */
export interface MalformedRecipient {
  /** What was given, or its place, such as `to[1]`, if that was no text. */
  text: string;
  reason: string;
}

// What nodemailer's types ask for, spelled so that it also compiles without Node's types.
type NodeBuffer = typeof globalThis extends
  { Buffer: { isBuffer(value: unknown): value is infer B } } ? B : Uint8Array;

/** The argument of `sendMail`. */
export interface OutgoingMail {
  from: Mailbox;
  to?: Mailbox[];
  cc?: Mailbox[];
  bcc?: Mailbox[];
  replyTo?: Mailbox[];
  subject?: string;
  text?: string;
  html?: string;
  attachments?: { filename: string; content: NodeBuffer; contentType?: string; cid?: string }[];
  headers?: Record<string, string>;
  /** Where present, it alone says who gets the mail. */
  envelope?: { from: string; to: string[] };
  messageId: string;
  disableFileAccess: true;
  disableUrlAccess: true;
}

/**
 * A nodemailer transport, or your own. Errors from yours are retried unless they have `permanent:
 * true`.
 *
 * @remarks A transport's error may contain secrets, so a `MailError` does not include it. Of a
 * reply to the login or the body, it keeps only the codes. nodemailer's `logger: true` shows those
 * replies in full.
 */
export interface MailTransport {
  /** Resolves once the mail is accepted, optionally with `{ rejected: string[] }`. */
  sendMail(mail: OutgoingMail): PromiseLike<unknown>;
}
