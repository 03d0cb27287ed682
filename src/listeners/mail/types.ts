import type { Html } from "./html.ts";

/**
 * Exactly one mailbox: `"ada@example.com"`, `"Ada <ada@example.com>"` or `{ name, address }`. Use
 * the last for a name that a user typed: there it may hold any text.
 *
 * A comma, a line break or a group is refused, so that a user's text cannot add a recipient or a
 * header. So are a quoted local part and an IP address as the domain. A name is cut at 200
 * characters. An address may be in any script, up to 254 bytes: `ada@bücher.example` is sent as
 * punycode, which every server takes, while `zoë@example.com` needs a server with SMTPUTF8.
 */
export type Address = string | { readonly name?: string; readonly address: string };

/** A file sent with a mail. Its content is given, never read from a path or URL. */
export interface Attachment {
  /** The name that the reader sees. */
  readonly filename: string;
  /** Bytes, or text that is sent as UTF-8. */
  readonly content: string | Uint8Array;
  /** Such as `"application/pdf"`. Default: guessed from `filename`. */
  readonly contentType?: string;
  /** Shows the file inside the HTML, where `<img src="cid:logo">` stands for `cid: "logo"`. */
  readonly cid?: string;
}

/**
 * A mail to send. It needs a recipient, and a subject or a body. Any other field is refused, such
 * as nodemailer's `envelope` and `raw`, so that no data can make a mail read a file or fetch a URL.
 */
export interface Mail {
  /**
   * One address, or up to 1,000 in an array, as in `cc`, `bcc` and `replyTo`. A malformed recipient
   * is left out. The others get the mail, and then a `MailError` reports it.
   */
  readonly to?: Address | readonly Address[];
  /** Who gets a copy. */
  readonly cc?: Address | readonly Address[];
  /**
   * Who gets a copy that the others cannot see. Name a transport's default recipients here if they
   * must have one: they get none of a mail with a `returnPath`, or of one whose recipients were
   * narrowed before anyone had it.
   */
  readonly bcc?: Address | readonly Address[];
  /** Default: the mailer's `from`. */
  readonly from?: Address;
  /** Where replies go. */
  readonly replyTo?: Address | readonly Address[];
  /** Where bounces go. Default: `from`. */
  readonly returnPath?: Address;
  /** Any text. Line breaks become spaces, and it is cut at 500 characters, with `…`. */
  readonly subject?: string;
  /** The plain-text body. Default: derived from `html`, with its paragraphs, lists and links. */
  readonly text?: string;
  /** The HTML body, from the `html` tag or from `trustedHtml`. A plain string is refused. */
  readonly html?: Html;
  /** Up to 100 files to send along. */
  readonly attachments?: readonly Attachment[];
  /**
   * Up to 100 further headers, such as `List-Unsubscribe`, of 900 characters each. Line breaks
   * become spaces. Those for addresses, the subject, the date, the id and MIME are refused.
   */
  readonly headers?: Readonly<Record<string, string | undefined>>;
}

/** What the transport has taken. */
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

/** A checked mail, in the shape that nodemailer's `sendMail` takes. */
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
 * What `nodemailer.createTransport()` and `previewTransport()` return, or one of your own. Whatever
 * yours throws is tried again, unless it has `permanent: true`.
 *
 * A transport's error can hold anything, so a `MailError` does not carry it, and keeps only the
 * codes of a reply to the login or the body. nodemailer's `logger: true` shows those replies in
 * full.
 */
export interface MailTransport {
  /** Resolves once the mail is taken. `{ rejected: string[] }` names those who did not get it. */
  sendMail(mail: OutgoingMail): PromiseLike<unknown>;
}
