import type { Html } from "./html.ts";

/**
 * Exactly one mailbox: `"ada@example.com"`, `"Ada <ada@example.com>"` or `{ name, address }`. Use
 * the last for a name that a user typed: there it may hold any text.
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

/** A mail to send. It needs a recipient, and a subject or a body. */
export interface Mail {
  /** One address, or an array of them. */
  readonly to?: Address | readonly Address[];
  /** Who gets a copy. */
  readonly cc?: Address | readonly Address[];
  /** Who gets a copy that the others cannot see. */
  readonly bcc?: Address | readonly Address[];
  /** Default: the mailer's `from`. */
  readonly from?: Address;
  /** Where replies go. */
  readonly replyTo?: Address | readonly Address[];
  /** Where bounces go. Default: `from`. */
  readonly returnPath?: Address;
  /** Any text. Line breaks become spaces. */
  readonly subject?: string;
  /** The plain-text body. Default: derived from `html`. */
  readonly text?: string;
  /** The HTML body. A plain string is sent as it is, so build it with the `html` tag. */
  readonly html?: Html | string;
  /** Files to send along. */
  readonly attachments?: readonly Attachment[];
  /** Further headers, such as `List-Unsubscribe`. Those for addresses and content are refused. */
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

/** What `nodemailer.createTransport()` and `previewTransport()` return. */
export interface MailTransport {
  /** Resolves once the mail is taken. `{ rejected: string[] }` names those who did not get it. */
  sendMail(mail: OutgoingMail): PromiseLike<unknown>;
}
